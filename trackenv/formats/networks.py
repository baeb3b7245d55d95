"""The networks that a policy file can hold, in numpy. Each takes one input or a batch."""

import hashlib
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

Weights = NDArray[np.float32]
Layer = tuple[Weights, Weights]  # an (out, in) matrix and a bias


_AVERAGED, _AVERAGING = 20, 0.04  # the first so many features, and α
MEANS = 2 * _AVERAGED + 1
_ACTION_COUNTS = 2, 3, 4  # that a robot may take


class Header(msgspec.Struct, kw_only=True):
    format: Literal["trackenv-policy"] = "trackenv-policy"
    version: int = 2  # the first that can hold the network
    features: int  # the version of the flat observation
    activation: Literal["tanh", "relu"]
    output: Literal["clip", "tanh"]
    clip: float  # of the normalised observation
    fits: list[dict[str, str | float | tuple[float, float]]]  # the domains it was trained on
    shield: bool = False  # it was trained behind the shield
    training: dict[str, Any]


class RecurrentHeader(Header, kw_only=True):
    version: int = 3
    network: Literal["recurrent"] = "recurrent"


class AveragingHeader(Header, kw_only=True):
    version: int = 3
    network: Literal["averaging"] = "averaging"


class EvaderHeader(Header, kw_only=True):
    """Of a perceptron that moves the target. `features` is the version of the target's view."""

    version: int = 3
    network: Literal["evader"] = "evader"


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A multilayer perceptron on `(features − mean) / std`."""

    header: Header
    mean: NDArray[np.float64]
    std: NDArray[np.float64]
    layers: list[Layer]

    def __call__(self, features: Weights) -> Weights:
        return self.step(features, self.blank_memory(*features.shape[:-1]))[0]

    @property
    def feature_count(self) -> int:
        return len(self.mean)

    @property
    def action_count(self) -> int:
        return len(self.layers[-1][1])

    def blank_memory(self, *batch: int) -> Weights:
        """With which an episode begins."""
        return np.zeros((*batch, 0), np.float32)

    def step(self, features: Weights, memory: Weights) -> tuple[Weights, Weights]:
        """The action, and the memory for the next step."""
        x = self._normalised(features)
        for layer in self.layers[:-1]:
            x = self._hidden(layer, x)
        return self._action(_affine(self.layers[-1], x)), memory

    def arrays(self) -> list[NDArray[Any]]:
        return [self.mean, self.std, *(array for layer in self.layers for array in layer)]

    def is_consistent(self) -> bool:
        """Whether the layers fit each other, the input and the action."""
        sizes = [len(self.mean), *(len(bias) for _, bias in self.layers)]
        counts = (2,) if isinstance(self.header, EvaderHeader) else _ACTION_COUNTS
        return sizes[-1] in counts and sizes[:-1] == [matrix.shape[1] for matrix, _ in self.layers]

    def _normalised(self, features: Weights) -> Weights:
        limit = self.header.clip
        return np.clip((features - self.mean) / self.std, -limit, limit).astype(np.float32)

    def _hidden(self, layer: Layer, x: Weights) -> Weights:
        x = _affine(layer, x)
        return np.asarray(np.tanh(x) if self.header.activation == "tanh" else np.maximum(x, 0))

    def _action(self, x: Weights) -> Weights:
        return np.asarray(np.tanh(x) if self.header.output == "tanh" else np.clip(x, -1, 1))

    def __repr__(self) -> str:
        weights = b"".join(array.tobytes() for layer in self.layers for array in layer)
        return f"<Policy {hashlib.sha256(weights).hexdigest()[:16]}>"


class AveragingPolicy(Policy):
    """A perceptron that also reads running means of the features, which tell what kind of target
    it follows. One kind must be kept close, and another at a distance.
    """

    @property
    def feature_count(self) -> int:
        return len(self.mean) - MEANS

    def blank_memory(self, *batch: int) -> Weights:
        return np.zeros((*batch, MEANS), np.float32)

    def step(self, features: Weights, memory: Weights) -> tuple[Weights, Weights]:
        memory = running_means(features, memory)
        return super().step(np.concatenate([features, memory], axis=-1), memory)


def running_means(features: Weights, means: Weights) -> Weights:
    """m ← m + α ([x, |x|, 1] − m), from m = 0. x is the robot's speed, and all about the target."""
    x = features[..., :_AVERAGED]
    latest = np.concatenate([x, abs(x), np.ones_like(x[..., :1])], axis=-1)
    return np.asarray(means + _AVERAGING * (latest - means), np.float32)


class RecurrentLayers(NamedTuple):
    """In the order of the file."""

    own: Any  # reads all that comes before the set of people
    person: Any  # reads each of them
    key: Any
    query: Any  # one for each head
    scene: Any
    gate: Any
    head: Any
    output: Any  # the action, and the value
    skip: Any  # from the input straight to those


class RecurrentPolicy(Policy):
    """It attends over a set of people, and keeps a gated memory of the scene.

    With the input x, the people pᵢ and the memory m:

        o = own(x),  kᵢ = key(person(pᵢ)),  aₕ = Σᵢ softmaxᵢ(queryₕ(o) · kᵢ) kᵢ,  s = scene(o, a)
        (z, c) = gate(s),  m ← m + σ(z) (tanh c − m),  y = output(head(s, m)) + skip(x)
    """

    @property
    def action_count(self) -> int:
        return super().action_count - 1

    def blank_memory(self, *batch: int) -> Weights:
        return np.zeros((*batch, len(RecurrentLayers(*self.layers).gate[1]) // 2), np.float32)

    def step(self, features: Weights, memory: Weights) -> tuple[Weights, Weights]:
        outputs, memory = self.outputs(features, memory)
        return self._action(outputs[..., :-1]), memory

    def outputs(self, features: Weights, memory: Weights) -> tuple[Weights, Weights]:
        """y, which is the action before it is clipped and then the value, and the next memory."""
        layers, batch = RecurrentLayers(*self.layers), features.shape[:-1]
        size, width = layers.own[0].shape[1], len(layers.key[1])
        normalised = self._normalised(features)
        x, people = normalised[..., :size], normalised[..., size:]
        own = self._hidden(layers.own, x)
        people = self._hidden(layers.person, people.reshape(-1, layers.person[0].shape[1]))
        keys = self._hidden(layers.key, people).reshape(*batch, -1, width)
        scores = _affine(layers.query, own).reshape(*batch, -1, width) @ keys.mT
        shares = np.exp(scores - scores.max(axis=-1, keepdims=True))
        attended = (shares / shares.sum(axis=-1, keepdims=True) @ keys).reshape(*batch, -1)
        scene = self._hidden(layers.scene, np.concatenate([own, attended], axis=-1))
        gates, count = _affine(layers.gate, scene), memory.shape[-1]
        opening = 0.5 + 0.5 * np.tanh(0.5 * gates[..., :count])  # σ, which cannot overflow
        memory = (memory + opening * (np.tanh(gates[..., count:]) - memory)).astype(np.float32)
        head = self._hidden(layers.head, np.concatenate([scene, memory], axis=-1))
        return _affine(layers.output, head) + _affine(layers.skip, x), memory

    def is_consistent(self) -> bool:
        if len(self.layers) != len(RecurrentLayers._fields):
            return False
        try:
            outputs, _ = self.outputs(self.mean.astype(np.float32), self.blank_memory())
        except ValueError:
            return False
        return outputs.shape == (self.action_count + 1,) and self.action_count in _ACTION_COUNTS


def _affine(layer: Layer, x: Weights) -> Weights:
    return x @ layer[0].T + layer[1]
