"""Finding agents by name. Nothing else in `trackenv` knows about `trackenv.agents`."""

import functools
import importlib.metadata
import inspect
import os
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import gymnasium as gym

from trackenv.compiled.threads import core_count
from trackenv.control.agent import Agent
from trackenv.control.known_map import scenario_and_map
from trackenv.control.naming import acting_wrappers, split_options
from trackenv.control.shielded import Shielded, check_shield
from trackenv.control.vector_agent import VectorAgent
from trackenv.errors import ParameterError, TrackEnvError, unknown_name, warn
from trackenv.files import PathLike
from trackenv.geometry.map import NO_MAP, Map
from trackenv.scenario.files import ScenarioLike
from trackenv.scenario.parameters import Scenario

AgentFactory = Callable[..., Agent]
AgentName = PathLike | AgentFactory

_LIKE_A_PATH = re.compile(r"[/\\]|\.(npz|zip)$")
_LEARNED = "trackenv.agents.learned.policy"
_BUILT_IN = {
    "bpod": "trackenv.agents.scp.bpod:BpodPlanner",
    "bpod-paper": "trackenv.agents.scp.bpod:PaperPlanner",
    "bpod-particle": "trackenv.agents.sampling.planner:ParticlePlanner",
    "deterministic": "trackenv.agents.scp.deterministic:DeterministicPlanner",
    "ppo": f"{_LEARNED}:ppo",
    "sac": f"{_LEARNED}:sac",
    "recurrent": f"{_LEARNED}:recurrent",
    "pursuit": "trackenv.agents.pursuit:Pursuit",
    "oracle": "trackenv.oracle.agent:Oracle",
    "random": "trackenv.agents.uniform:RandomAgent",
}


@dataclass(frozen=True)
class Configured:
    """A factory with the options that followed its name."""

    factory: AgentFactory
    options: dict[str, Any]

    def __call__(self, scenario: Scenario, map: Map, **options: Any) -> Agent:
        return build_agent(self, scenario, map, **options)


def make_agent(
    name: AgentName,
    env: gym.Env[Any, Any] | gym.vector.VectorEnv[Any, Any, Any] | ScenarioLike | None = None,
    *,
    scenario: ScenarioLike | None = None,
    map: Map | PathLike | None = None,
    **options: Any,
) -> Agent:
    """An agent for an env, or for a scenario and a map. Only `oracle` is given the env itself.

    Args:
        name: A built-in agent, one from the entry-point group `trackenv.agents`, `module:Class`,
            the class itself, a policy file, or a stable-baselines3 model. Options may follow a
            name as literals: `"bpod(horizon=6)"`.
        env: A `TargetTracking-v0`, which need not have been reset. For a vector env, the agent
            takes and returns batches.
        scenario: In place of an env, by position too: a `Scenario`, a built-in name or a file.
        map: With a scenario: a `Map`, a name or a file. By default, what its env gives to agents.
        options: As in `Class(scenario, map, **options)`. All but `oracle` take `shield=True`.
    """
    if scenario is None and isinstance(env, str | os.PathLike | Scenario | Mapping):
        env, scenario = None, env
    if env is None and scenario is not None:
        settings, found = scenario_and_map(scenario, map)
        is_withheld = map is None and settings.map_knowledge == "none"
        return build_agent(name, settings, NO_MAP if is_withheld else found or NO_MAP, **options)
    if scenario is not None or map is not None:
        raise ParameterError("make_agent takes either an env, or a scenario and perhaps a map")
    inner = cast(Any, getattr(env, "unwrapped", None))
    is_vector = _is_vector_env(inner)
    if not (is_vector or isinstance(getattr(inner, "scenario", None), Scenario)):
        raise ParameterError(f"make_agent needs a TargetTracking-v0 env or a scenario, not {env!r}")
    factory = find_agent(name)
    if is_privileged(factory):
        oracle, named = factory_and_options(factory)
        _check_options(oracle, named | options, "env")
        return oracle(inner, **named | options)
    if is_vector:
        threads = getattr(inner, "threads", core_count()) if _plans_apart(factory, options) else 1
        return VectorAgent(functools.partial(build_agent, factory, **options), inner, threads)
    factory, named = factory_and_options(factory)
    wrappers = acting_wrappers(env)
    if _path_of(factory) == f"{_LEARNED}:policy_agent":  # It may have been trained under some.
        named = {"wrappers": wrappers} | named
    agent = build_agent(factory, inner.scenario, inner.known_map, **named | options)
    if missing := [each for each in getattr(factory, "trained_under", ()) if each not in wrappers]:
        warn(f"the model was trained under {', '.join(missing)}, and plays here without")
    return agent


def build_agent(name: AgentName, scenario: Scenario, map: Map, **options: Any) -> Agent:
    """Every agent but the oracle is built here. `options` replace any that the name has."""
    factory, named = factory_and_options(name)
    if is_privileged(factory):
        raise ParameterError(
            "oracle plans inside an env's simulator, so it cannot drive a robot or be made without "
            'an env; call make_agent("oracle", env), or use bpod-particle'
        )
    options = named | options
    if options.get("shield") is not None and (is_built_in(factory) or not _takes_shield(factory)):
        check_shield(options["shield"])
    shield = False if _takes_shield(factory) else options.pop("shield", False)
    _check_options(factory, options, "scenario", "map")
    scenario = scenario.replace(target={"route": None})
    agent = factory(scenario, map, **options)
    if not isinstance(agent, Agent):
        raise ParameterError(
            f"{title_of(factory)} is not an agent: it needs the methods reset and act"
        )
    return Shielded(agent, scenario, map) if shield else agent


def _plans_apart(name: AgentName, options: dict[str, Any]) -> bool:
    """Whether it is the sampling planner, with no critic of the user's, which may hold state."""
    factory, named = factory_and_options(name)
    costs = (named | options).get("costs")
    has_own = isinstance(costs, Mapping) and any(map(callable, costs.values()))
    return _path_of(factory) == _BUILT_IN["bpod-particle"] and not has_own


def _takes_shield(factory: AgentFactory) -> bool:
    """Whether the factory handles the option `shield` itself."""
    try:
        return "shield" in inspect.signature(factory).parameters
    except (TypeError, ValueError):
        return False


def find_agent(name: AgentName) -> AgentFactory:
    if hasattr(name, "predict") and hasattr(name, "observation_space"):
        return cast(AgentFactory, pkgutil.resolve_name(f"{_LEARNED}:ModelFactory")(name))
    if callable(name):
        return name
    text, options = split_options(name) if isinstance(name, str) else (str(name), {})
    return Configured(_named(text), options) if options else _named(text)


def factory_and_options(name: AgentName) -> tuple[AgentFactory, dict[str, Any]]:
    found = find_agent(name)
    return (found.factory, found.options) if isinstance(found, Configured) else (found, {})


def is_built_in(name: AgentName) -> bool:
    """Whether it is a shipped agent or a policy file, which run none of the user's code."""
    path = _path_of(factory_and_options(name)[0])
    return path in (*_BUILT_IN.values(), f"{_LEARNED}:PolicyAgent", f"{_LEARNED}:policy_agent")


def is_privileged(name: AgentName) -> bool:
    """Whether it is the oracle, the one agent that is given the env itself."""
    return _path_of(factory_and_options(name)[0]) == _BUILT_IN["oracle"]


def marked(label: str, *agents: AgentName) -> str:
    """The label as tables and figures show it, so that nobody takes the oracle for a method."""
    return f"{label} (privileged)" if any(map(is_privileged, agents)) else label


def _path_of(factory: AgentFactory) -> str:
    maker = factory.func if isinstance(factory, functools.partial) else factory
    return f"{getattr(maker, '__module__', '')}:{getattr(maker, '__qualname__', '')}"


def title_of(factory: object) -> str:
    return str(getattr(getattr(factory, "func", factory), "__name__", type(factory).__name__))


def _is_vector_env(env: Any) -> bool:
    """Gymnasium's or stable-baselines3's, of our envs."""
    try:
        return isinstance(env.get_attr("scenario")[0], Scenario)
    except AttributeError:
        return False


def _named(name: str) -> AgentFactory:
    known = dict(_BUILT_IN)
    if name not in known:
        plugins = importlib.metadata.entry_points(group="trackenv.agents")
        known |= {plugin.name: plugin.value for plugin in plugins if plugin.name not in known}
    if name not in known and (os.path.isfile(name) or _LIKE_A_PATH.search(name)):  # noqa: PTH113
        return cast(AgentFactory, pkgutil.resolve_name(f"{_LEARNED}:from_file")(name))
    if name not in known and ":" not in name:
        raise unknown_name("agent", name, known)
    try:
        factory = pkgutil.resolve_name(known.get(name, name))
    except TrackEnvError:
        raise
    except (ImportError, AttributeError, SyntaxError, ValueError, SystemExit) as error:
        raise ParameterError(f"cannot load the agent {name!r}: {error}") from error
    if not callable(factory):
        raise ParameterError(f"the agent {name!r} is not a class or a function")
    return cast(AgentFactory, factory)


def _check_options(factory: AgentFactory, options: dict[str, Any], *first: str) -> None:
    try:
        inspect.signature(factory).bind(*first, **options)
    except TypeError as error:
        call = f"{title_of(factory)}({', '.join(first)}, **options)"
        known = ", ".join(list(inspect.signature(factory).parameters)[len(first) :]) or "none"
        raise ParameterError(f"cannot call {call}: {error}; its options are {known}") from None
    except ValueError:
        pass  # Compiled classes may have no signature.
