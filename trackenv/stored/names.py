"""Where the classes now are that old pickles and saved `EnvSpec`s name."""

import pkgutil
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from trackenv.pickling import KINDS, answer_to_former_names


class Remains:
    """Stands in for a class whose objects are made anew, such as a cache or a picture."""


_REMAINS = f"{__name__}:Remains"
_FLATTENER = "trackenv:Flattener"
_SETTINGS = "Scenario RobotSettings SensorSettings TargetSettings FilterSettings RewardSettings"

# A module here that still exists calls `answer_to_former_names`.
FORMER = {
    "trackenv.control.features": {"Flattener": _FLATTENER},
    "trackenv.control.observation": {"Layout": "trackenv.observation.row:Layout"},
    "trackenv.envs.members": {"Member": KINDS["sub-env"]},
    "trackenv.rendering.perception_scene": {"Truth": _REMAINS},
    "trackenv.simulation.agent": {"Diagnostics": _REMAINS},
    "trackenv.simulation.env": {"TargetTrackingEnv": KINDS["env"]},
    "trackenv.simulation.features": {"Flattener": _FLATTENER},
    "trackenv.simulation.report": {"Layout": _REMAINS},
    "trackenv.simulation.scenario": {
        name: f"trackenv.scenario.parameters:{name}" for name in _SETTINGS.split()
    },
    "trackenv.simulation.state": {"Batch": "trackenv.stored.first_release:Batch"},
    "trackenv.simulation.task": {"Recipe": "trackenv.simulation.task:TaskSpec"},
    "trackenv.simulation.vector": {"TargetTrackingVectorEnv": KINDS["vector env"]},
}


def find(module: str, name: str) -> Any:
    if name not in FORMER[module]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return pkgutil.resolve_name(FORMER[module][name])


def spec_of(module: str) -> ModuleSpec | None:
    """Of a module that is gone, which then holds nothing but its former classes."""
    return ModuleSpec(module, _Empty()) if module in FORMER else None


class _Empty(Loader):
    def exec_module(self, module: ModuleType) -> None:
        answer_to_former_names(module.__name__)
