"""Learned policies as agents. Our own files need only numpy."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from trackenv.arrays import Action, Observation
from trackenv.control.registry import AgentFactory
from trackenv.control.shielded import Shielded
from trackenv.errors import ParameterError, unknown_name
from trackenv.files import PathLike
from trackenv.formats.networks import EvaderHeader
from trackenv.formats.policy import Policy, Weights, load_policy
from trackenv.geometry.map import Map
from trackenv.observation import features
from trackenv.observation.belief_state import checked_observation
from trackenv.observation.domain import ROUND_UNICYCLE, Domain, out_of_domain
from trackenv.observation.row import Layout
from trackenv.safety.following import check_obeyed
from trackenv.scenario.parameters import Scenario

from .sb3_model import ModelAgent as ModelAgent
from .sb3_model import ModelFactory as ModelFactory

# The ends of the files' names, in the order of preference. Only `ppo` has the first.
WEIGHTS = {"hardened": "-hardened", "general": "-general", "person": "-person", "paper": ""}
# What they trained on, besides what their headers list. A run's identity includes those headers.
_PAPERS_ROBOT: Domain = {
    "robot.command_delay": 0.1,
    "robot.max_turn_acceleration": 0.0,
    "robot.max_reverse_speed": 1.0,
    "sensor.delay": 0.1,
}
_SERVICE_ROBOTS: Domain = {
    "robot.max_reverse_speed": (1.0, 1.25),
    "robot.radius / target.radius": (1.8, 2.2),
    "scanner.angle": 2.0,
    "scanner.beams / scanner.angle": 1.0,
    "scanner.min_range": (0.1, 0.1625),
    "scanner.max_range": 2.0,
    "scanner.delay": (0.5, 0.5 + 1 / 6),
}
_shipped: dict[tuple[str, str], Policy] = {}


class PolicyAgent:
    """Takes a policy's most likely action. It reads the observation, and never the map."""

    _memory: Weights | None = None

    def __init__(self, scenario: Scenario, map: Map, *, policy: Policy) -> None:
        self.policy = policy
        self.check_scenario(scenario)
        self._flatten = features.Flattener(scenario, policy.header.features)
        self._shapes = Layout(scenario).shapes

    def check_scenario(self, scenario: Scenario) -> None:
        """`LiveTracker` calls it again, with the sensors that the robot turns out to have."""
        check_obeyed(scenario, "a learned policy")
        settings = _settings_out_of_domain(self.policy, scenario)
        # Another kind of robot gives other features too, but its setting says more.
        is_same_kind = ROUND_UNICYCLE.keys().isdisjoint(settings)
        if is_same_kind and (reason := _why_unreadable(self.policy, scenario)):
            raise ParameterError(reason)
        if settings:
            raise ParameterError(
                "the policy does not fit this scenario: it was trained with other values, or "
                f"proportions, of {', '.join(settings)}; train one with `trackenv train`"
            )

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        self._memory = None

    def act(self, obs: Observation) -> Action:
        if self._flatten.version < 3 or features.is_batch(obs):  # Else the flattener checks it.
            obs = checked_observation(obs, self._shapes)
        memory = self.policy.blank_memory() if self._memory is None else self._memory
        action, self._memory = self.policy.step(self._flatten(obs), memory)
        return action


def _settings_out_of_domain(policy: Policy, scenario: Scenario) -> list[str]:
    fits: Sequence[Domain] = policy.header.fits
    if policy in _shipped.values():
        further = _SERVICE_ROBOTS if policy.header.features == 3 else _PAPERS_ROBOT
        fits = [{**further, **fit} for fit in fits]
    return out_of_domain(scenario, fits, policy.header.features)


def _why_unreadable(policy: Policy, scenario: Scenario) -> str | None:
    """Why the scenario does not give the policy's features or take its actions, if so."""
    wanted = policy.header.features
    if wanted == 3 and wanted not in features.versions_of(scenario):
        return (
            "the policy reads features of a scanner and of people, and so needs a scenario "
            "such as person"
        )
    if policy.action_count != len(names := scenario.action_names):
        return f"the policy gives {policy.action_count} actions, and this robot takes {names}"
    version = wanted if wanted in features.VERSIONS else max(features.VERSIONS)
    size = features.size_of(scenario, version)
    if (wanted, policy.feature_count) == (version, size):
        return None
    return (
        f"the policy reads {policy.feature_count} features of version {wanted}, "
        f"and this trackenv gives {size} of version {version} in this scenario"
    )


def policy_agent(
    scenario: Scenario,
    map: Map,
    *,
    policy: Policy,
    shield: bool | None = None,
    wrappers: Sequence[str] | bool = (),
) -> Any:
    """By default a policy is behind the shield if it was trained there.

    `wrappers` names the classes that its env is under, or is False to play without any it needs.
    """
    present = iter(wrappers if isinstance(wrappers, Sequence) else ())
    needed = [each for each in policy.header.training.get("wrappers", ()) if each["needs"]]
    if wrappers is not False and not all(k in present for each in needed for k in each["needs"]):
        raise ParameterError(
            f"the policy was trained under the wrappers {', '.join(w['name'] for w in needed)}; "
            "play it under the same, as with --wrapper, or give it the option wrappers=False"
        )
    agent = PolicyAgent(scenario, map, policy=policy)
    shield = policy.header.shield if shield is None else shield
    return Shielded(agent, scenario, map) if shield else agent


def from_file(path: PathLike) -> AgentFactory:
    policy = load_policy(path)
    if isinstance(policy.header, EvaderHeader):
        raise ParameterError(f"{path} moves the target, and no robot; give it as the motion")
    return functools.partial(policy_agent, policy=policy)


def shipped_policy(algorithm: str, weights: str = "paper") -> Policy:
    if (algorithm, weights) not in _shipped:
        path = Path(__file__).with_name("weights") / f"{algorithm}{WEIGHTS[weights]}.npz"
        _shipped[algorithm, weights] = load_policy(path)
    return _shipped[algorithm, weights]


def _shipped_agent(
    algorithm: str, scenario: Scenario, map: Map, shield: bool, weights: str | None
) -> Any:
    """Unless `weights` names some, with the first that fit the scenario."""
    shipped = [name for name in WEIGHTS if name != "hardened" or algorithm == "ppo"]
    if weights is not None and weights not in shipped:
        raise unknown_name("weights", weights, shipped)
    names = shipped if weights is None else [weights]
    policies = [shipped_policy(algorithm, name) for name in names]
    policies.sort(key=lambda policy: len(_settings_out_of_domain(policy, scenario)))
    nearest = next((each for each in policies if not _why_unreadable(each, scenario)), policies[0])
    return policy_agent(scenario, map, policy=nearest, shield=shield)


def ppo(scenario: Scenario, map: Map, *, shield: bool = True, weights: str | None = None) -> Any:
    return _shipped_agent("ppo", scenario, map, shield, weights)


def sac(scenario: Scenario, map: Map, *, shield: bool = True, weights: str | None = None) -> Any:
    return _shipped_agent("sac", scenario, map, shield, weights)


def recurrent(scenario: Scenario, map: Map, *, shield: bool = True) -> Any:
    return policy_agent(scenario, map, policy=shipped_policy("recurrent"), shield=shield)
