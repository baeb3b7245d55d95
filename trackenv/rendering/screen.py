"""What an env renders with."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trackenv.arrays import Floats, Observation
from trackenv.errors import warn
from trackenv.geometry.map import Map
from trackenv.pickling import Data, Pickled
from trackenv.rendering.scene import Scene
from trackenv.rendering.video import frame_rate
from trackenv.rendering.view import View, pixels_of
from trackenv.rendering.window import Window, has_display
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.true_frame import TrueFrame


class Screen(Pickled):
    """Follows an env's episodes, in a window if `fps` is given. A copy gets its own window."""

    _scene: Scene

    def __init__(self, scenario: Scenario, fps: float | None) -> None:
        self._scenario, self._fps = scenario, fps
        self._view: View | None = None
        self._window: Window | None = None

    def update(
        self,
        obs: Observation,
        info: dict[str, Any],
        hidden: Floats,
        new_map: Map | None,
        scenario: Scenario | None = None,
        known_map: Map | None = None,
    ) -> None:
        """Take in a step or, with `new_map`, the start of an episode."""
        if new_map is not None:
            self._scenario = scenario or self._scenario
            self._scene = Scene(self._scenario, known_map, true_map=new_map)
        self._scene.advance(obs, info, hidden)
        if self._fps:
            self.render()

    def render(self) -> NDArray[np.uint8] | None:
        self._view = self._view or View()
        if self._fps is None:
            return pixels_of(self._view.draw(self._scene))
        if self._window is None:
            if not (has_display() or os.environ.get("SDL_VIDEODRIVER")):
                warn('no display for render_mode="human"')
                return None
            real_time = self._scenario.belief.real_time
            self._window = Window(frame_rate(self._scenario) if real_time else self._fps)
        if self._window.is_open:  # Once the user closes it, the script runs on without it.
            self._window.show(self._view.draw(self._scene))
        return None

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._view = self._window = None

    def _data(self) -> Data:
        scene = {name: value for name, value in vars(self._scene).items() if name != "diagnostics"}
        parts = {"truth": vars(scene.pop("truth")), "frame": tuple(scene.pop("frame"))}
        return {"fps": self._fps, "scene": scene, **parts}

    def _restore(self, data: Data) -> None:
        scene = data["scene"]
        Screen.__init__(self, scene["scenario"], data["fps"])
        self._scene = Scene(scene["scenario"], true_map=scene["map"])
        vars(self._scene).update(scene, frame=TrueFrame(*data["frame"]))
        vars(self._scene.truth).update(data["truth"])
