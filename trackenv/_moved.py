"""Import paths and names of earlier releases, which programs, pickles and `EnvSpec`s hold."""

import functools
import importlib
import inspect
import pkgutil
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Modules that moved from one package to another, and kept their names.
BY_PACKAGE = {
    ("agents", "agents.scp"): "bpod bpod_problem deterministic",
    ("agents", "agents.learned"): "sb3_input sb3_model",
    ("evaluation", "evaluation.runs"): "fingerprint folder identity manifest",
    ("evaluation", "evaluation.workers"): "isolated packing process",
    ("evaluation", "reporting"): "comparison_plots episode_plot figures input_plot markup report",
    ("formats", "formats.maps"): "drawing geojson image movingai opentraj raster ros_map",
    ("simulation", "compiled"): "streams threads",
    ("simulation", "control"): "agent registry",
    ("simulation", "observation"): "features spaces",
    ("control", "observation"): "belief_state domain features perceived set_features spaces way",
    ("control", "safety"): "cover coverage following margins shield strict zones",
    ("simulation", "envs"): "env vector",
    ("simulation", "simulation.maps"): "boxes drawn_map random_floor random_map spawn",
    ("simulation", "simulation.people"): "crowd recorded",
}

# Any other old module, and the modules that now hold what it had: none if only names changed in it.
MODULES = {
    **dict.fromkeys(("agents.follower", "agents.mpc", "agents.particle"), ""),
    "agents.follower.cost": "agents.sampling.tuning",
    "agents.learned": "agents.learned.policy",
    "agents.map_keeper": "control.known_map",
    "agents.mpc.field": "agents.planning.distance_field",
    "agents.mpc.known_map": "agents.planning.known_map control.known_map",
    "agents.mpc.pace": "agents.planning.rate_adapter",
    "agents.mpc.plan": "agents.planning.plan",
    "agents.mpc.safety": "agents.planning.chance_constraints",
    "agents.mpc.surroundings": "agents.scp.surroundings",
    "agents.particle.cost": "agents.sampling.tuning",
    "agents.particle.cloud": "agents.particle.filter",
    "agents.particle.draws": "agents.particle.sampling",
    "agents.particle.filter": "agents.sampling.forecast.particle_filter",
    "agents.particle.motion": "agents.sampling.forecast.motion_prior",
    "agents.particle.sampling": "agents.sampling.forecast.draws",
    "agents.particle.planner": "agents.sampling.planner",
    "agents.safety": "agents.planning.chance_constraints",
    "agents.scp.planner": "agents.mpc.known_map",
    "agents.scp.search": "agents.planning.plan agents.planning.chance_constraints",
    "belief.pace": "belief.speed_filter",
    "control.observation": "observation.row",
    "safety.margins": "",
    "envs.members": "envs.sub_envs",
    "evaluation.comparison": "reporting.compare",
    "evaluation.conduct": "evaluation.statistics evaluation.episode",
    "evaluation.entrants": "evaluation.contenders",
    "evaluation.replay": "reporting.commands",
    "evaluation.results": "reporting.comparison",
    "evaluation.tables": "reporting.tables reporting.markup",
    "evaluation.workers": "evaluation.workers.pool",
    "reporting.markup": "reporting.latex",
    "formats.json_map": "formats.maps.json_map geometry.map",
    "formats.maps": "formats.maps.load",
    "formats.times": "formats.tracks.times",
    "formats.track_columns": "formats.tracks.columns",
    "formats.track_layouts": "formats.tracks.layouts",
    "formats.track_table": "formats.tracks.table",
    "formats.tracks": "formats.tracks.load",
    "models.body": "models.delay models.robot",
    "ros.film": "ros.video",
    "sb3": "envs.sb3",
    "simulation.batch": "simulation.simulator simulation.rules arrays",
    "simulation.detection": "belief.detection",
    "simulation.equipment": "simulation.sensors.equipment simulation.sensors.camera",
    "simulation.frame": "simulation.context",
    "simulation.lattice": "simulation.motion.clearance_grid",
    "simulation.model": "scenario.model belief.arrays",
    "simulation.motion.evasive": "",
    "simulation.motion.gait": "simulation.motion.interface",
    "simulation.motion.hairpin": "",
    "simulation.motion.route": "simulation.motion.visibility_graph",
    "simulation.observation": "observation.belief_state",
    "simulation.observing": "simulation.contacts",
    "simulation.orca": "simulation.motion.orca",
    "simulation.proportions": "observation.domain",
    "simulation.report": "observation.row simulation.outcome simulation.version1",
    "simulation.scale": "scenario.scaling scenario.advice",
    "simulation.scenario": "scenario.parameters",
    "simulation.scenario_file": "scenario.files",
    "simulation.sensing": "simulation.sensors.sector",
    "simulation.settings": "scenario.settings",
    "simulation.sites": "simulation.maps.spawn",
    "simulation.state": "simulation.outcome simulation.version1",
    "simulation.step": "simulation.simulator",
    "simulation.task": "",
    "simulation.tracker": "live.tracker",
    "simulation.wayfinding": "simulation.motion.walking_route",
}

# An old name in one of those, and its present one.
NAMES = {
    "Body": "Robot",
    "Cloud": "ParticleFilter",
    "Dodge": "Manoeuvre",
    "Entrant": "Contender",
    "Errand": "Waypoints",
    "Flight": "Evader",
    "Gait": "MotionModel",
    "Guard": "ShieldSettings",
    "Habits": "EventRates",
    "Member": "SubEnv",
    "Manners": "PersonTuning",
    "Lure": "LookaheadPoint",
    "Pace": "RateAdapter",
    "Proportions": "Domain",
    "Recipe": "TaskSpec",
    "Report": "Observed",
    "Situation": "BeliefState",
    "Tuning": "BaselineTuning",
    "VERSION": "FILE_VERSION",
    "advance": "Simulator.advance",
    "begin_cloud": "begin_filter",
    "begin_errand": "begin_hairpin",
    "begin_flight": "begin_evasive",
    "entrants_of": "contenders_of",
    "find_sites": "spawn_points",
    "first_pace": "first_speed_belief",
    "guard_of": "shield_settings_of",
    "make_batch": "Simulator",
    "misfit": "out_of_domain",
    "predict_pace": "predict_speed",
    "proportions": "domain_of",
    "random_map_of": "Simulator.map_of",
    "request_reset": "Simulator.request_reset",
    "scatter_obstacles": "draw",
    "update_cloud": "update_filter",
    "update_pace": "update_speed",
}

# An old name of an argument, and its present one.
ARGUMENTS = {"entrant": "contender", "entrants": "contenders"}

_HOMES = {
    f"trackenv.{old}": [f"trackenv.{home}" for home in homes.split()]
    for old, homes in MODULES.items()
} | {
    f"trackenv.{old}.{name}": [f"trackenv.{new}.{name}"]
    for (old, new), names in BY_PACKAGE.items()
    for name in names.split()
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
                    return _with_old_arguments(pkgutil.resolve_name(f"{home}:{each}"))
        raise AttributeError(f"module {path!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


def _with_old_arguments(value: Any) -> Any:
    old = {new: name for name, new in ARGUMENTS.items()}
    if not inspect.isfunction(value) or not old.keys() & inspect.signature(value).parameters:
        return value

    @functools.wraps(value)
    def call(*arguments: Any, **named: Any) -> Any:
        return value(*arguments, **{ARGUMENTS.get(key, key): v for key, v in named.items()})

    now = inspect.signature(value).parameters.items()
    vars(call)["__signature__"] = inspect.Signature([p.replace(name=old.get(k, k)) for k, p in now])
    return call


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
        if name in _HOMES and (spec is None or spec.origin is None):  # perhaps only a __pycache__
            return ModuleSpec(name, self, is_package=name in _PARENTS)  # type: ignore[arg-type]
        if spec is not None and type(spec.loader) is SourceFileLoader:
            spec.loader = _SurvivorLoader(name, spec.loader.path)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


sys.meta_path.insert(0, _Finder())
