"""Showing an episode in a window, and recording its video, as it is played."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import gymnasium as gym

from trackenv.arrays import Observation
from trackenv.control.agent import Agent, Diagnostics
from trackenv.control.shielded import diagnostics_of
from trackenv.evaluation.episode import Moment, tracking_env
from trackenv.files import PathLike
from trackenv.rendering.mouse import Mouse
from trackenv.rendering.scene import Scene
from trackenv.rendering.video import Recorder, frame_rate, record_video
from trackenv.rendering.view import View
from trackenv.rendering.window import Window, has_display

_LAST_FRAME = 1.5  # [s] on show


@contextmanager
def watch(
    moments: Iterable[Moment],
    env: gym.Env[Observation, Any],
    agent: Agent,
    title: str,
    live: bool,
    video: PathLike | None,
    mouse: Mouse | None = None,
) -> Iterator[Iterable[Moment]]:
    """The same moments, drawn as they pass. Closing the window ends the episode there."""
    inner, live = tracking_env(env), live and has_display()

    def drawn(record: Recorder | None) -> Iterator[Moment]:
        view, scene, window = View(), None, None
        for moment in moments:
            if scene is None:
                scene = Scene(inner.scenario, inner.known_map, title, inner.map)
            else:
                scene.plan_time = moment.plan_time
            scene.advance(moment.obs, moment.info, inner.hidden_people())
            last = moment.action is None
            scene.diagnostics = Diagnostics() if last else diagnostics_of(agent)
            picture = view.draw(scene)
            if record:
                record(picture)
            yield moment
            if live:
                # Opened only now, because it could not answer while the first step compiles.
                window = window or Window(frame_rate(inner.scenario))
                window.show(picture, hold=_LAST_FRAME if last else 0.0)
                if not window.is_open:
                    return
                if mouse:
                    mouse.goal = window.pointer and view.place_of(window.pointer)
        if window:
            window.close()

    with record_video(video, frame_rate(inner.scenario)) if video else nullcontext() as record:
        yield drawn(record) if live or record else moments
