"""Import paths and names of earlier releases, which programs, pickles and `EnvSpec`s hold."""

import importlib
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# An old module, and the modules that now hold what it had.
MODULES = {
    "agents.map_keeper": "agents.mpc.known_map",
    "agents.particle.cloud": "agents.particle.filter",
    "agents.particle.cost": "",
    "agents.particle.draws": "agents.particle.sampling",
    "agents.particle.motion": "",
    "agents.safety": "agents.mpc.safety",
    "agents.scp.planner": "agents.mpc.known_map",
    "agents.scp.search": "agents.mpc.plan agents.mpc.safety",
    "belief.pace": "belief.speed_filter",
    "evaluation.comparison": "reporting.compare",
    "evaluation.comparison_plots": "reporting.comparison_plots",
    "evaluation.episode_plot": "reporting.episode_plot",
    "evaluation.figures": "reporting.figures",
    "evaluation.input_plot": "reporting.input_plot",
    "evaluation.markup": "reporting.markup",
    "evaluation.replay": "reporting.commands",
    "evaluation.report": "reporting.report",
    "evaluation.results": "reporting.comparison",
    "evaluation.tables": "reporting.tables reporting.markup",
    "formats.drawing": "formats.maps.drawing",
    "formats.geojson": "formats.maps.geojson",
    "formats.image": "formats.maps.image",
    "formats.json_map": "formats.maps.json_map geometry.map",
    "formats.maps": "formats.maps.load",
    "formats.movingai": "formats.maps.movingai",
    "formats.opentraj": "formats.maps.opentraj",
    "formats.raster": "formats.maps.raster",
    "formats.ros_map": "formats.maps.ros_map",
    "formats.times": "formats.tracks.times",
    "formats.track_columns": "formats.tracks.columns",
    "formats.track_layouts": "formats.tracks.layouts",
    "formats.track_table": "formats.tracks.table",
    "formats.tracks": "formats.tracks.load",
    "sb3": "envs.sb3",
    "simulation.agent": "control.agent",
    "simulation.batch": "simulation.simulator simulation.rules arrays",
    "simulation.detection": "belief.detection",
    "simulation.env": "envs.env",
    "simulation.features": "control.features",
    "simulation.model": "scenario.model belief.arrays",
    "simulation.motion.evasive": "",
    "simulation.motion.gait": "simulation.motion.interface",
    "simulation.motion.hairpin": "",
    "simulation.observation": "control.belief_state",
    "simulation.proportions": "control.domain",
    "simulation.registry": "control.registry",
    "simulation.report": "control.observation simulation.outcome simulation.version1",
    "simulation.scale": "scenario.scaling scenario.advice",
    "simulation.scenario": "scenario.parameters",
    "simulation.scenario_file": "scenario.files",
    "simulation.settings": "scenario.settings",
    "simulation.sites": "simulation.spawn",
    "simulation.spaces": "control.spaces",
    "simulation.state": "simulation.outcome simulation.version1",
    "simulation.step": "simulation.simulator",
    "simulation.streams": "compiled.streams",
    "simulation.threads": "compiled.threads",
    "simulation.tracker": "live.tracker",
    "simulation.vector": "envs.vector",
}

# An old name in one of those, and its present one.
NAMES = {
    "Cloud": "ParticleFilter",
    "Dodge": "Manoeuvre",
    "Errand": "Waypoints",
    "Flight": "Evader",
    "Gait": "MotionModel",
    "Habits": "EventRates",
    "Outlook": "Problem",
    "Proportions": "Domain",
    "Report": "Observed",
    "Situation": "BeliefState",
    "VERSION": "FILE_VERSION",
    "advance": "Simulator.advance",
    "begin_cloud": "begin_filter",
    "begin_errand": "begin_hairpin",
    "begin_flight": "begin_evasive",
    "find_sites": "spawn_points",
    "first_pace": "first_speed_belief",
    "make_batch": "Simulator",
    "misfit": "out_of_domain",
    "predict_pace": "predict_speed",
    "proportions": "domain_of",
    "random_map_of": "Simulator.map_of",
    "request_reset": "Simulator.request_reset",
    "update_cloud": "update_filter",
    "update_pace": "update_speed",
}

_HOMES = {
    f"trackenv.{old}": [f"trackenv.{home}" for home in homes.split()]
    for old, homes in MODULES.items()
}
_PARENTS = {old.rpartition(".")[0] for old in _HOMES} - {"trackenv"}


def _forward(module: ModuleType) -> None:
    """Make a module look elsewhere for what it no longer has."""
    path = module.__name__

    def find(name: str) -> Any:
        if f"{path}.{name}" in _HOMES:
            return importlib.import_module(f"{path}.{name}")
        if name in NAMES and NAMES[name] in vars(module):
            return vars(module)[NAMES[name]]
        if name == "__all__" and not module.__spec__.origin:  # type: ignore[union-attr]
            found = (vars(importlib.import_module(home)) for home in _HOMES[path])
            return [each for names in found for each in names if not each.startswith("_")]
        is_part = "__path__" in vars(module) and PathFinder.find_spec(name, module.__path__)
        for home in () if name.startswith("__") or is_part else _HOMES.get(path, ()):
            for each in (name, NAMES.get(name, name)):
                if hasattr(importlib.import_module(home), each.partition(".")[0]):
                    return pkgutil.resolve_name(f"{home}:{each}")
        raise AttributeError(f"module {path!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


class _SurvivorLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Finder:
    """Finds the old modules, and loads those that are gone as empty ones."""

    def find_spec(self, name: str, path: Sequence[str] | None, _: Any = None) -> ModuleSpec | None:
        if name not in _HOMES and name not in _PARENTS:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None and name in _HOMES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if spec is not None and type(spec.loader) is SourceFileLoader:
            spec.loader = _SurvivorLoader(name, spec.loader.path)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


sys.meta_path.insert(0, _Finder())
