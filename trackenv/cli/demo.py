"""`trackenv demo`: the paper's planner, and then each body and a head."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from trackenv.bodies import BODIES
from trackenv.control.registry import make_agent
from trackenv.control.shielded import diagnostics_of
from trackenv.envs.env import TargetTrackingEnv
from trackenv.evaluation.episode import play
from trackenv.scenario.files import load_scenario
from trackenv.scenario.model import limits_of
from trackenv.scenario.parameters import Scenario

if TYPE_CHECKING:
    from pygame import Surface

_STEPS, _FPS = 120, 10  # of each act
_SEED = 2  # an episode with bends enough to tell the robots apart
_GIF, _GIF_WIDTH = Path("trackenv-demo.gif"), 780
_BOX = (0.42, 0.2), (-0.1, 0.2), (-0.1, -0.2), (0.42, -0.2)  # [m] a footprint


class _Act(NamedTuple):
    title: str
    agent: str
    scenario: Scenario


def demo() -> None:
    """Watch the BPOD planner, and then each kind of robot; with no display, write a GIF."""
    from trackenv.rendering.video import record_video  # pygame is slow to import
    from trackenv.rendering.window import Window, has_display

    acts = list(_acts())
    if not has_display():
        print("trackenv: there is no display, so the demo goes into a GIF", file=sys.stderr)
        with record_video(_GIF, _FPS, _GIF_WIDTH) as record:
            for act in acts:
                for picture in _pictures(act):
                    record(picture)
        print(f"trackenv: wrote {_GIF.absolute()}", file=sys.stderr)
        return
    for act in acts:  # A window could not answer while they compile.
        next(_pictures(act))
    window = Window(_FPS)
    for picture in (picture for act in acts for picture in _pictures(act)):
        window.show(picture)
        if not window.is_open:
            break
    window.close()


def _acts() -> Iterator[_Act]:
    yield _Act("bpod", "bpod", load_scenario("unicycle"))
    person = load_scenario("person")
    for body in BODIES:
        scenario = person.replace(robot={"body": body})
        if limits_of(scenario).body.turning_radius:  # Steered wheels need a longer robot.
            scenario = scenario.replace(robot={"footprint": _BOX})
        yield _Act(body, "bpod-particle", scenario)
    yield _Act("a turning head", "bpod-particle", person.replace(sensor={"pan_rate": 3.0}))


def _pictures(act: _Act) -> "Iterator[Surface]":
    from trackenv.rendering.scene import Scene
    from trackenv.rendering.view import View

    env = TargetTrackingEnv(scenario=act.scenario.replace(steps=_STEPS))
    agent, view, scene = make_agent(act.agent, env), View(), None
    for moment in play(env, agent, _SEED):
        scene = scene or Scene(env.scenario, env.known_map, act.title, env.map)
        scene.advance(moment.obs, moment.info, env.hidden_people())
        scene.diagnostics = diagnostics_of(agent)
        yield view.draw(scene)
