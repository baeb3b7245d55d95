"""stable-baselines3's PPO and SAC as learners, and their policies as ours.

PPO can also start from a policy file, which has an actor and no critic.
"""

import collections
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from trackenv.envs.sb3 import TrackingVecEnv, VectorEnv
from trackenv.errors import ParameterError
from trackenv.formats.networks import AveragingHeader, Header, Policy
from trackenv.formats.policy import policy_class
from trackenv.observation import features
from trackenv.training.recipes import RECIPES, Recipe, diverged

# The variance that normalisation adds, so that a feature which never varied cannot blow up.
_EPSILON = 0.01
_REFILL_STEPS = 20_000  # that SAC adds to its replay buffer after resuming, before it learns again
_STATISTICS = [(a, b) for a in ("obs_rms", "ret_rms") for b in ("mean", "var", "count")]
_TAGS = {
    "r": "rollout/ep_rew_mean",
    "l": "rollout/ep_len_mean",
    "is_success": "rollout/success_rate",
}
_RECENT = 100  # episodes

CRITIC_ROLLOUTS = 8  # in which only the critic learns, since its first advice would undo the actor

_LOG_NOISE = -1.2  # of exploration
_OVERSHOOT, _OVERSHOOT_COST = 1.1, 0.02
_SETTLED = 1e8  # samples that the input's statistics count as, so that they hardly move


def build_model(algorithm: str, env: VecEnv, seed: int, recipe: Recipe | None = None) -> PPO | SAC:
    recipe = recipe or RECIPES[algorithm]
    normalised = VecNormalize(env, gamma=recipe.options["gamma"], epsilon=_EPSILON)
    network = {"net_arch": list(recipe.hidden), "activation_fn": torch.nn.ReLU}
    network["optimizer_kwargs"] = {"fused": True, "eps": 1e-5}
    return (PPO if algorithm == "ppo" else SAC)(
        "MlpPolicy",
        normalised,
        learning_rate=recipe.learning_rate_at,
        policy_kwargs=network | ({"log_std_init": -0.5} if algorithm == "ppo" else {}),
        seed=seed,
        device="cpu",
        **recipe.options,
    )


def normaliser_of(model: PPO | SAC) -> Any:
    return model.get_vec_normalize_env()


def state_of(model: PPO | SAC) -> dict[str, Any]:
    """For a checkpoint."""
    if not all(weights.isfinite().all() for weights in model.policy.parameters()):
        raise diverged(model.num_timesteps)
    normaliser = normaliser_of(model)
    return {
        "steps": model.num_timesteps,
        "parameters": model.get_parameters(),
        "log_ent_coef": getattr(model, "log_ent_coef", None),
        "statistics": [
            np.asarray(getattr(getattr(normaliser, a), b)).tolist() for a, b in _STATISTICS
        ],
    }


def restore_state(model: PPO | SAC, content: Mapping[str, Any]) -> None:
    model.set_parameters(content["parameters"])
    model.num_timesteps = content["steps"]
    if isinstance(model, SAC) and model.log_ent_coef is not None:
        model.log_ent_coef.data = content["log_ent_coef"].data
    for (a, b), value in zip(_STATISTICS, content["statistics"], strict=True):
        setattr(getattr(normaliser_of(model), a), b, np.array(value)[()])


def export_policy(
    model: PPO | SAC,
    fits: list[Any],
    training: dict[str, Any],
    version: int = features.VERSION,
    shield: bool = False,
    kind: type[Header] = Header,
) -> Policy:
    """The deterministic actor of a model from `build_model`, for this `version` of the features."""
    if isinstance(model, PPO):
        modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    else:
        modules = [*model.actor.latent_pi, model.actor.mu]
    layers = [
        (module.weight.detach().numpy().copy(), module.bias.detach().numpy().copy())
        for module in modules
        if isinstance(module, torch.nn.Linear)
    ]
    normaliser = normaliser_of(model)
    header = kind(
        features=version,
        shield=shield,
        activation="relu",
        output="clip" if isinstance(model, PPO) else "tanh",
        clip=normaliser.clip_obs,
        fits=fits,
        training=training,
    )
    seen = normaliser.obs_rms
    return policy_class(kind)(
        header, seen.mean.copy(), np.sqrt(seen.var + normaliser.epsilon), layers
    )


class Sb3Learner:
    """`header` has the `version` of the features, whether the envs have a `shield`, its `kind`.

    The learning rate falls by the step `falls_by`, or else by the end of each call of `learn`.
    """

    def __init__(
        self,
        algorithm: str,
        envs: Sequence[VectorEnv],
        recipe: Recipe,
        seed: int,
        start: Policy | None = None,
        falls_by: int | None = None,
        **header: Any,
    ) -> None:
        self.model = model = build_model(algorithm, TrackingVecEnv(*envs), seed, recipe)
        self._header, self._critic_steps = header, 0
        if start and isinstance(model, PPO):
            adopt(model, start)
            self._critic_steps = CRITIC_ROLLOUTS * model.n_steps * model.n_envs
        if falls_by:
            model.lr_schedule = lambda _: recipe.learning_rate_at(1 - self.steps / falls_by)

    @property
    def steps(self) -> int:
        return self.model.num_timesteps

    def state(self) -> dict[str, Any]:
        return state_of(self.model)

    def restore(self, content: Mapping[str, Any]) -> None:
        restore_state(self.model, content)

    def export(self) -> Policy:
        return export_policy(self.model, [], {}, **self._header)

    def learn(
        self, steps: int, total: int, seed: int, report: Callable[[dict[str, float]], None]
    ) -> None:
        self.model.env.seed(seed)  # type: ignore[union-attr]
        reporter = _Reporter(report, min(self._critic_steps, total // 4))
        try:
            self.model.learn(steps - self.steps, reporter, None, reset_num_timesteps=False)  # type: ignore[arg-type]
        except ValueError as error:
            # torch's check of a mean or a deviation, or the env's where torch's is switched off
            if not re.search("of distribution|the actions must be finite", str(error)):
                raise
            raise diverged(self.steps) from None


class _Reporter(BaseCallback):
    def __init__(self, report: Callable[[dict[str, float]], None], critic_steps: int) -> None:
        super().__init__()
        self._critic_steps = critic_steps
        self._report, self._ended = report, collections.deque[list[float]](maxlen=_RECENT)
        self._means: dict[str, float] = {}

    def _on_training_start(self) -> None:
        self._resumed_at = self.model.num_timesteps
        self._gradient_steps = getattr(self.model, "gradient_steps", 0)

    def _on_rollout_end(self) -> None:
        if isinstance(self.model, PPO):
            let_actor_learn(self.model, self.num_timesteps > self._critic_steps)

    def _on_step(self) -> bool:
        ended = [self.locals["infos"][i] for i in self.locals["dones"].nonzero()[0]]
        if ended:
            self._ended += ([(info | info["episode"])[key] for key in _TAGS] for info in ended)
            self._means = dict(zip(_TAGS.values(), np.mean(self._ended, axis=0), strict=True))
        if isinstance(self.model, SAC) and self._resumed_at:
            # A checkpoint leaves out the replay buffer, which is hundreds of times its size.
            refilled = self.num_timesteps - self._resumed_at > _REFILL_STEPS
            self.model.gradient_steps = self._gradient_steps * refilled
        self._report(self._means | self.logger.name_to_value)
        return True


def hidden_layers_of(algorithm: str, policy: Policy) -> tuple[int, ...]:
    header = policy.header
    is_perceptron = type(header) in (Header, AveragingHeader)
    if not is_perceptron or (algorithm, header.activation, header.output) != (
        "ppo",
        "relu",
        "clip",
    ):
        raise ParameterError("only ppo can start from a policy, and only from a robot's of ppo")
    return tuple(len(bias) for _, bias in policy.layers[:-1])


@torch.no_grad()
def adopt(model: PPO, policy: Policy) -> None:
    """The critic begins with the actor's hidden layers."""
    networks, normaliser = model.policy.mlp_extractor, model.get_vec_normalize_env()
    assert normaliser is not None and not isinstance(normaliser.obs_rms, dict)
    seen = normaliser.obs_rms
    if seen.mean.shape != policy.mean.shape:
        raise ParameterError(
            f"the policy to start from reads {len(policy.mean)} features, and these envs give "
            f"{len(seen.mean)}"
        )
    seen.mean, seen.count = policy.mean.copy(), _SETTLED
    seen.var = (policy.std**2 - normaliser.epsilon).clip(min=0.0)
    for modules in ([*networks.policy_net, model.policy.action_net], networks.value_net):
        linear = [module for module in modules if isinstance(module, torch.nn.Linear)]
        for module, (matrix, bias) in zip(linear, policy.layers, strict=False):
            module.weight.copy_(torch.tensor(matrix))
            module.bias.copy_(torch.tensor(bias))
    model.policy.log_std.fill_(_LOG_NOISE)
    model.policy.action_net.register_forward_hook(_charge_overshoot)


def _charge_overshoot(_: torch.nn.Module, __: object, mean: torch.Tensor) -> None:
    """Add the gradient of c · mean((|μ| − μ₀)₊²) / 2 to the loss's.

    A trained actor asks for far more than its limits. Noise then changes nothing, so it would never
    try another way.
    """
    if mean.requires_grad:
        excess = mean.detach() - mean.detach().clamp(-_OVERSHOOT, _OVERSHOOT)
        pull = _OVERSHOOT_COST * excess / len(mean)
        mean.register_hook(lambda gradient: gradient + pull)  # type: ignore[no-untyped-call]


def let_actor_learn(model: PPO, learns: bool) -> None:
    policy = model.policy
    for part in (policy.mlp_extractor.policy_net, policy.action_net, policy.log_std):
        part.requires_grad_(learns)
