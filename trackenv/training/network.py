"""`RecurrentPolicy` in torch, with a critic that sees the truth as well."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from trackenv.formats.networks import RecurrentHeader, RecurrentLayers, RecurrentPolicy
from trackenv.observation.set_features import COMING_SPEED, LIMIT, SET_SHAPE, SET_START, SIZE
from trackenv.simulation import true_state

_KEY, _HEADS = 32, 4
_SPEED_GAIN = 1.6  # The throttle begins as this times the error in speed, so it is a speed to ask.
_LEAST_SPREAD = 0.3  # of an input, so that one which seldom varies is not blown up


class Outputs(NamedTuple):
    """Each is steps × envs."""

    mean: Tensor  # of the action
    own_value: Tensor  # from the observations alone
    value: Tensor


class ActorCritic(nn.Module):
    mean: Tensor
    std: Tensor

    def __init__(self, width: int, memory: int, features: int = SIZE, actions: int = 2) -> None:
        super().__init__()
        own = SET_START + features - SIZE  # Further state comes before the set of people.
        self._own, self._features = own, features
        sizes = RecurrentLayers(
            own=(own, width),
            person=(SET_SHAPE[1], _KEY),
            key=(_KEY, _KEY),
            query=(width, _HEADS * _KEY),
            scene=(width + _HEADS * _KEY, width),
            gate=(width, 2 * memory),
            head=(width + memory, width),
            output=(width, actions + 1),
            skip=(own, actions + 1),
        )
        gains = RecurrentLayers(1.0, 2.0, 1.4, 0.1, 1.4, 1.0, 1.4, 0.01, 0.0)
        self.actor = nn.ModuleList(map(_linear, sizes, gains))
        self.truth = _linear((true_state.SIZE, width), 1.0)
        self.critic = nn.Sequential(
            _linear((2 * width, width), 1.4), nn.ReLU(), _linear((width, 1), 0.1)
        )
        self.register_buffer("mean", torch.zeros(features + true_state.SIZE))
        self.register_buffer("std", torch.ones(features + true_state.SIZE))
        with torch.no_grad():  # Some of the memory fades in a step, and some over many seconds.
            RecurrentLayers(*self.actor).gate.bias[:memory] = torch.linspace(-4, 1, memory)

    @torch.no_grad()
    def normalise_by(self, inputs: Tensor) -> None:
        """Once, before any learning. The people share one layer, and so stay as they are."""
        self.mean, self.std = inputs.mean(0), inputs.std(0).clamp(min=_LEAST_SPREAD)
        people = slice(self._own, self._features)
        self.mean[people], self.std[people] = 0.0, 1.0
        skip = RecurrentLayers(*self.actor).skip
        skip.weight[1, COMING_SPEED] = -_SPEED_GAIN * self.std[COMING_SPEED]

    def forward(self, inputs: Tensor, memory: Tensor, goes_on: Tensor) -> Outputs:
        """`inputs` are features and then the state. `goes_on` is 0 at the start of an episode."""
        layers, batch = RecurrentLayers(*self.actor), inputs.shape[:2]
        x, people, truth = self.normalised(inputs.flatten(0, 1))
        own = layers.own(x).relu_()
        people = layers.person(people.reshape(-1, SET_SHAPE[1])).relu_()
        keys = layers.key(people).relu_().view(len(x), -1, _KEY)
        scores = layers.query(own).view(len(x), _HEADS, _KEY) @ keys.mT
        attended = (scores.softmax(-1) @ keys).flatten(1)
        scene = layers.scene(torch.cat([own, attended], 1)).relu_()
        gate, candidate = layers.gate(scene).unflatten(0, batch).chunk(2, -1)
        opening, memories = gate.sigmoid(), []
        kept, added = (1 - opening) * goes_on[..., None], opening * candidate.contiguous().tanh()
        for share, news in zip(kept, added, strict=True):
            memory = torch.addcmul(news, share, memory)
            memories.append(memory)
        head = layers.head(torch.cat([scene, torch.cat(memories)], 1)).relu_()
        outputs = (layers.output(head) + layers.skip(x)).unflatten(0, batch)
        value = self.critic(torch.cat([head, self.truth(truth).relu_()], 1))
        return Outputs(outputs[..., :-1], outputs[..., -1], value.view(batch))

    def normalised(self, inputs: Tensor) -> list[Tensor]:
        parts = self._own, self._features - self._own, true_state.SIZE
        scaled = (inputs - self.mean).div_(self.std).clamp_(-LIMIT, LIMIT)
        return list(scaled.split_with_sizes(parts, -1))

    def export(self) -> RecurrentPolicy:
        """The actor, with a header that does not yet say how it was trained."""
        header = RecurrentHeader(
            features=3,
            activation="relu",
            output="clip",
            clip=LIMIT,
            fits=[],
            shield=True,
            training={},
        )
        layers = [(_array(each.weight), _array(each.bias)) for each in self.actor]  # type: ignore[arg-type]
        mean, std = (_array(each[: self._features]) for each in (self.mean, self.std))
        return RecurrentPolicy(header, mean, std, layers)


def _linear(size: tuple[int, int], gain: float) -> nn.Linear:
    layer = nn.Linear(*size)
    nn.init.orthogonal_(layer.weight, gain)
    nn.init.zeros_(layer.bias)
    return layer


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().numpy().copy()
