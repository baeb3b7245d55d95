"""Pickles that outlast a release: a kind, a version and plain data.

Such a pickle names one thing in this package, the function `blank`, so any class is free to move.
Pickles from before that name our classes themselves. `trackenv.stored` reads them, and is imported
only when one is opened.
"""

import functools
import importlib
import os
import pkgutil
import sys
from importlib.machinery import ModuleSpec
from typing import Any

from trackenv.errors import FormatError, ParameterError

VERSION = 1  # Raise it when a kind's data changes, and add the step to `trackenv.stored.upgrade`.

# Pickles hold these keys, so they never change.
KINDS = {
    "map": "trackenv.geometry.map:Map",
    "furnished map": "trackenv.simulation.maps.furnished_map:FurnishedMap",
    "track": "trackenv.geometry.track:Track",
    "scenario": "trackenv.scenario.parameters:Scenario",
    "body": "trackenv.bodies.body:Body",
    "model": "trackenv.control.model:Model",
    "sensor": "trackenv.models.sensors:Sensor",
    "crowd model": "trackenv.crowds.model:CrowdModel",
    "variation": "trackenv.simulation.variation:Variation",
    "simulator": "trackenv.simulation.simulator:Simulator",
    "snapshot": "trackenv.simulation.snapshot:Snapshot",
    "screen": "trackenv.rendering.screen:Screen",
    "env": "trackenv.envs.env:TargetTrackingEnv",
    "vector env": "trackenv.envs.vector:TargetTrackingVectorEnv",
    "sub-env": "trackenv.envs.sub_envs:SubEnv",
    "flat env": "trackenv.envs.wrappers:FlatObservation",
    "flat vector env": "trackenv.envs.wrappers:FlatVectorObservation",
    "grid env": "trackenv.envs.grid:GridObservation",
    "grid vector env": "trackenv.envs.grid:GridVectorObservation",
    "parallel env": "trackenv.envs.parallel:TargetTrackingParallelEnv",
    "remote control": "trackenv.envs.target_player:RemoteControl",
    "sb3 env": "trackenv.envs.sb3:TrackingVecEnv",
}

Data = dict[str, Any]

_KIND_AT = {path: kind for kind, path in KINDS.items()}
_VERSION_KEY = "pickle version"
_STARTED = os.urandom(8)  # tells apart processes that got the same id


class Pickled:
    """Base of the classes in `KINDS`. By default an object's data are its attributes."""

    def _data(self) -> Data:
        """Builtins, arrays and other `Pickled` objects. Gymnasium's and users' stay as they are."""
        return vars(self)

    def _restore(self, data: Data) -> None:
        """Fill a blank object from `_data`."""
        vars(self).update(data)

    def __reduce__(self) -> tuple[Any, ...]:
        own = type(self)
        kind = _KIND_AT.get(f"{own.__module__}:{own.__qualname__}", own)
        return blank, (kind, VERSION), self.__getstate__()

    def __getstate__(self) -> Data:
        return self._data() | {_VERSION_KEY: VERSION}

    def __setstate__(self, state: Data) -> None:
        data = dict(state)
        if data.pop(_VERSION_KEY, None) == VERSION:
            self._restore(data)
        else:
            importlib.import_module("trackenv.stored.upgrade").restore(self, data)


def blank(kind: str | type, version: int) -> Any:
    """An object for a pickle to fill, so that its parts may refer back to it.

    `kind` is a key of `KINDS`, or a user's subclass.
    """
    if version > VERSION or (isinstance(kind, str) and kind not in KINDS):
        raise FormatError(
            f"a newer trackenv pickled this {getattr(kind, '__name__', kind)}, in version "
            f"{version}; this one reads up to version {VERSION}, so upgrade it"
        )
    return object.__new__(_class_of(kind) if isinstance(kind, str) else kind)


@functools.cache
def _class_of(kind: str) -> Any:
    return pkgutil.resolve_name(KINDS[kind])


class ProcessBound:
    """Held beside the address of a body, a footprint or a sensor, which no other process can use.

    There, unpickling its holder raises an error, where a step would have crashed.
    """

    def __init__(self, process: tuple[int, bytes] | None = None) -> None:
        self._process = os.getpid(), _STARTED
        if process not in (None, self._process):
            raise ParameterError(
                "this was built in another process, for a robot with its own robot.body, "
                "robot.footprint or sensor.kind; pickle the scenario, and build it here"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return ProcessBound, (self._process,)


def answer_to_former_names(module: str) -> None:
    """For a module that has lost a class which old pickles look for in it."""

    def find(name: str) -> Any:
        if name.startswith("__"):  # Tools ask every module for such names.
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return importlib.import_module("trackenv.stored.names").find(module, name)

    vars(sys.modules[module])["__getattr__"] = find


class FormerModules:
    """The last of `sys.meta_path`, which Python asks only for a module that does not exist."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        if not name.startswith("trackenv.") or name.startswith("trackenv.stored"):
            return None
        spec: ModuleSpec | None = importlib.import_module("trackenv.stored.names").spec_of(name)
        return spec
