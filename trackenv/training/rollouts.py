"""Playing a recurrent policy in vector envs, to learn from.

The envs are antithetic pairs. Both begin a rollout in the same state and with the same random
streams, and their actions get opposite noise.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.formats.networks import RecurrentPolicy, Weights
from trackenv.training.guide import Guide
from trackenv.training.rewards import StoppingRisk

FIRST, SECOND = slice(0, None, 2), slice(1, None, 2)  # of each pair


class Rollout(NamedTuple):
    """Steps × envs. After an episode's last step comes one that only resets it."""

    inputs: Any  # the features and then the state, with one step more
    goes_on: Any  # the same; 0 at an episode's first observation
    actions: Any
    log_probs: Any  # of those, less a constant
    guided: Any  # what the guide would have done
    risks: Any  # of being unable to stop, after the step
    rewards: Any
    failed: Any
    memory: Any  # at the start


class Collector:
    """It goes on where its last rollout stopped."""

    def __init__(self, envs: Sequence[FlatVectorObservation], seed: int) -> None:
        self._envs, self._rng = envs, np.random.default_rng(seed)
        stops = np.cumsum([env.num_envs for env in envs]).tolist()
        self._parts = [
            slice(stop - env.num_envs, stop) for env, stop in zip(envs, stops, strict=True)
        ]
        scenarios = [cast(Any, env.unwrapped).scenario for env in envs]
        self._guides, self._risks = list(map(Guide, scenarios)), list(map(StoppingRisk, scenarios))
        firsts = zip(envs, self._parts, strict=True)
        self.inputs = self._joined([env.reset(seed=seed + part.start)[0] for env, part in firsts])
        self._goes_on, self._ended = np.zeros((2, stops[-1]), np.bool_)
        self._memory: Weights | None = None

    def collect(self, policy: RecurrentPolicy, spread: Weights, steps: int) -> Rollout:
        """Its actions have normal noise with this σ."""
        first = policy.blank_memory(len(self.inputs)) if self._memory is None else self._memory
        for env in self._envs:
            env._copy(FIRST, SECOND)
        for array in (self.inputs, first, self._goes_on, self._ended):
            array[SECOND] = array[FIRST]
        memory, rows = first, []
        for _ in range(steps):
            features = self.inputs[:, : len(policy.mean)]
            outputs, memory = policy.outputs(features, memory * self._goes_on[:, None])
            noise = self._rng.standard_normal((len(features), len(spread)), np.float32)
            noise[SECOND] = -noise[FIRST]
            actions = outputs[:, :-1] + spread * noise
            stepped = [
                e.step(actions[part]) for e, part in zip(self._envs, self._parts, strict=True)
            ]
            observations, *outcomes, _ = zip(*stepped, strict=True)
            rewards, failed, truncated = map(np.concatenate, outcomes)
            log_probs = (-0.5 * noise**2 - np.log(spread)).sum(axis=1)
            before, self.inputs = self.inputs, self._joined(observations)
            now = np.hsplit(self.inputs, [len(policy.mean)])
            advice = self._by_part(self._guides, features), self._by_part(self._risks, *now)
            rows.append((before, self._goes_on, actions, log_probs, *advice, rewards, failed))
            self._goes_on, self._ended = ~self._ended, failed | truncated
        self._memory = memory
        inputs, goes_on, *rest = zip(*rows, strict=True)
        columns = (*inputs, self.inputs), (*goes_on, self._goes_on), *rest
        return Rollout._make([*(np.array(each, np.float32) for each in columns), first])

    def _by_part(self, functions: Sequence[Callable[..., Any]], *batches: Weights) -> Any:
        """Each vector env's function, of its own rows."""
        own = zip(functions, self._parts, strict=True)
        return np.concatenate([f(*(each[part] for each in batches)) for f, part in own])

    def _joined(self, observations: Sequence[Weights]) -> Weights:
        states = [env.unwrapped.state() for env in self._envs]  # type: ignore[attr-defined]
        return np.hstack([np.concatenate(observations), np.concatenate(states)])
