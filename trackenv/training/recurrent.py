"""PPO for `ActorCritic`. One thread plays the next rollout while another learns from the last.

So the policy that acts is one update behind. The ratio is clipped round the policy at the start of
the update, and each step is weighted by how much likelier that would have made it.

One step's action changes little beside what a crowd does by chance. So it is judged against the
opposite action, in a second env with the same random numbers: antithetic sampling.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import torch
from gymnasium.spaces import flatdim
from torch import Tensor

from trackenv.envs.wrappers import FlatVectorObservation
from trackenv.formats.networks import Policy
from trackenv.training.network import ActorCritic
from trackenv.training.recipes import Recipe
from trackenv.training.rollouts import FIRST, SECOND, Collector, Rollout

_RETURN_SCALE = 3.0  # the value of a reward of 1 for ever
_NOISE_SHAPE, _LAST_NOISE = (1.0, 1.5, 1.0, 1.0), 0.6  # of each part of an action, and at the end
_GUIDED_STEPS = 100_000  # over which the pull towards the guide falls by e
_CAUTIOUS_FROM = 0.7  # the share of the steps in which it first learns to keep up
_SLOPE_WEIGHT = 2.0  # of the critic's error in a difference within a pair
_LARGE_LEAD = 8.0  # medians, beyond which a lead counts by its logarithm
_HEAVIEST = 2.0  # weight of a step
_OVERSHOOT, _OVERSHOOT_COST = 1.2, 0.05  # of the mean action, beyond which noise has no effect


class _Targets(NamedTuple):
    log_probs: Tensor
    weights: Tensor  # 0 for a step that only resets
    advantages: Tensor
    returns: Tensor


class RecurrentLearner:
    def __init__(
        self, envs: Sequence[FlatVectorObservation], recipe: Recipe, seed: int, threads: int
    ) -> None:
        torch.manual_seed(seed)
        torch.set_num_threads(max(threads - 1, 1))
        features, actions = map(
            flatdim, (envs[0].single_observation_space, envs[0].single_action_space)
        )
        width, memory = recipe.hidden
        self.model, self.steps = ActorCritic(width, memory, features, actions), 0
        self._noise_shape = torch.tensor(_NOISE_SHAPE[:actions])
        self._envs, self._recipe, self._overlaps = envs, recipe, threads > 1
        self._optimiser = torch.optim.Adam(self.model.parameters(), eps=1e-5, fused=True)

    def state(self) -> dict[str, Any]:
        return {"parameters": self.model.state_dict(), "optimiser": self._optimiser.state_dict()}

    def restore(self, content: Mapping[str, Any]) -> None:
        self.model.load_state_dict(content["parameters"])
        self._optimiser.load_state_dict(content["optimiser"])
        self.steps = content["steps"]

    def export(self) -> Policy:
        return self.model.export()

    def learn(
        self, steps: int, total: int, seed: int, report: Callable[[dict[str, float]], None]
    ) -> None:
        collector, length = Collector(self._envs, seed), self._recipe.options["n_steps"]

        def next_rollout() -> tuple[Any, ...]:
            return self.model.export(), self._spread.numpy(), length

        self._schedule(total)
        if self.steps == 0:
            sample = torch.from_numpy(collector.collect(*next_rollout()).inputs)
            self.model.normalise_by(sample.flatten(0, 1))
        rollout = collector.collect(*next_rollout())
        with ThreadPoolExecutor(1) as pool:
            while self.steps < steps:
                coming = pool.submit(collector.collect, *next_rollout())
                if not self._overlaps:
                    coming.result()
                scalars = self._update(Rollout._make(map(torch.from_numpy, rollout)))
                self.steps += rollout.rewards.size
                rollout = coming.result()
                self._schedule(total)
                report(scalars)

    def _schedule(self, total: int) -> None:
        done, options = self.steps / total, self._recipe.options
        self._optimiser.param_groups[0]["lr"] = self._recipe.learning_rate_at(1 - done)
        self._spread = options["noise"] * (1 - (1 - _LAST_NOISE) * done) * self._noise_shape
        self._guidance = options["guidance"] * (1 - done) + math.exp(-self.steps / _GUIDED_STEPS)
        self._caution = options["caution"] * (done > _CAUTIOUS_FROM)

    def _update(self, rollout: Rollout) -> dict[str, float]:
        options, (length, count) = self._recipe.options, rollout.rewards.shape
        targets, size = self._targets(rollout), max(options["batch_size"] // (2 * length), 1)
        for _ in range(options["n_epochs"]):
            for pairs in torch.split(torch.randperm(count // 2), size):
                envs = (2 * pairs[:, None] + torch.arange(2)).flatten()
                part = Rollout._make(
                    [*(each[:length, envs] for each in rollout[:-1]), rollout.memory[envs]]
                )
                loss, scalars = self._loss(part, _Targets._make(each[:, envs] for each in targets))
                self.model.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call]
                torch.nn.utils.clip_grad_norm_(self.model.parameters(), 1.0, foreach=True)
                self._optimiser.step()
        return scalars | {
            "rollout/reward": rollout.rewards.mean().item(),
            "rollout/risk": rollout.risks.mean().item(),
            "rollout/failures": rollout.failed.mean().item(),
        }

    @torch.no_grad()
    def _targets(self, rollout: Rollout) -> _Targets:
        """By generalised advantage estimation."""
        gamma, smoothing = self._recipe.options["gamma"], self._recipe.options["gae_lambda"]
        mean, _, values = self.model(rollout.inputs, rollout.memory, rollout.goes_on)
        is_real = rollout.goes_on[1:]
        rewards = rollout.rewards - self._caution * rollout.risks
        earned = _RETURN_SCALE * max(1 - gamma, 1e-3) * rewards
        advantages = is_real * (earned + gamma * (1 - rollout.failed) * values[1:] - values[:-1])
        for t in reversed(range(len(advantages) - 1)):
            advantages[t] += gamma * smoothing * is_real[t] * advantages[t + 1]
        log_probs = self._log_probs(mean[:-1], rollout.actions)
        # A pair is broken for good when only one of its envs begins a new episode.
        together = is_real * (_less_partner(is_real) == 0).cumprod(0)
        weights = together * (log_probs - rollout.log_probs).exp().clamp(max=_HEAVIEST)
        leads = together * _less_partner(advantages)
        # A few pairs that fare very differently would drown all others.
        leads = (leads / (_LARGE_LEAD * leads.abs().median() + 1e-8)).asinh()
        return _Targets(log_probs, weights, leads / (leads.std() + 1e-8), values[:-1] + advantages)

    def _loss(self, rollout: Rollout, targets: _Targets) -> tuple[Tensor, dict[str, float]]:
        options, is_real = self._recipe.options, targets.weights > 0
        mean, own_value, value = self.model(rollout.inputs, rollout.memory, rollout.goes_on)
        change = self._log_probs(mean, rollout.actions) - targets.log_probs
        ratio, limit = change.exp(), options["clip_range"]
        gains = ratio * targets.advantages, ratio.clamp(1 - limit, 1 + limit) * targets.advantages
        gain = (targets.weights * torch.minimum(*gains)).mean()
        error, own_error = (
            (is_real * (v - targets.returns) ** 2).mean() for v in (value, own_value)
        )
        # The policy goes by differences of value within pairs, which are far less noisy.
        error += _SLOPE_WEIGHT * (is_real * _less_partner(value - targets.returns) ** 2).mean()
        roughness = (rollout.goes_on[1:] * mean.diff(dim=0).square().sum(-1)).mean()
        straying = (mean - rollout.guided).square().sum(-1).mean()
        overshoot = (mean.abs() - _OVERSHOOT).relu().square().mean()
        loss = options["vf_coef"] * (error + 0.25 * own_error) - gain
        loss += options["smoothness"] * roughness.nan_to_num() + _OVERSHOOT_COST * overshoot
        loss += self._guidance * straying
        scalars = {
            "value_loss": error,
            "approx_kl": (ratio - 1 - change).mean(),
            "roughness": roughness,
            "straying": straying,
        }
        return loss, {f"train/{name}": value.item() for name, value in scalars.items()}

    def _log_probs(self, mean: Tensor, actions: Tensor) -> Tensor:
        squares = ((actions - mean) / self._spread).square()
        return torch.sum(-0.5 * squares - self._spread.log(), -1)


def _less_partner(values: Tensor) -> Tensor:
    """For steps × envs: each value less that of the other env of its pair."""
    return values - torch.stack([values[:, SECOND], values[:, FIRST]], -1).flatten(1)
