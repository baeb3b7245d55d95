"""What an agent is."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from trackenv.arrays import Floats, Observation
from trackenv.errors import ParameterError, warn
from trackenv.geometry.map import Map
from trackenv.scenario.parameters import Scenario

_LARGEST = 1e12  # Beyond this, and at NaN, nothing can be drawn.


@runtime_checkable
class Agent(Protocol):
    """Anything that turns observations into actions. `make_agent` calls `Class(scenario, map)`.

    An agent may also have `diagnostics() -> Diagnostics`, which the view and the plots then show.
    """

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        """Begin an episode. With random maps, `map` is that episode's."""

    def act(self, obs: Observation) -> Any:
        """The action: a number in [-1, 1] for each of `scenario.action_names`."""


def check_round_unicycle(scenario: Scenario, agent: str) -> None:
    """For an agent that knows only the paper's robot."""
    for name, value in scenario.departures.items():
        raise ParameterError(
            f"{agent} cannot drive a robot with {name} = {value!r}, only a round unicycle with a "
            "sector of view fixed at its centre; use bpod-particle or pursuit, or train a policy"
        )


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """What an agent had in mind at its last `act`. Every field is optional.

    Of a longer state, such as x, y and heading, the position is kept. A field of any other shape
    or type is left out with a warning, since a picture is no reason to stop a robot or a study.
    """

    plan: Floats | None = None  # (n, 2) the robot's coming positions
    plan_cov: Floats | None = None  # (n, 2, 2)
    prediction: Floats | None = None  # (n, 2) the target's coming positions
    prediction_cov: Floats | None = None  # (n, 2, 2)
    detection: Floats | None = None  # (n,) the probability of seeing it at each
    valid_obstacles: tuple[int, ...] = ()  # indices into `Map.obstacles`
    braking: bool = False  # no safe plan was found
    particles: Floats | None = None  # (n, 2) samples of the target's position
    estimate: Floats | None = None  # (2,) the agent's own estimate of that position
    cover: Floats | None = None  # (n, 2, 2) edges over which hidden people may come
    shielded: bool | None = None  # the shield changed the action; None for an agent without one
    costs: dict[str, float] = field(default_factory=dict)  # of the plan, for each critic by name

    def __post_init__(self) -> None:
        for name, (wanted, read) in _FORMS.items():
            value, blank = getattr(self, name), getattr(Diagnostics, name, {})
            try:
                value = blank if value is None or value is blank else read(value)
            except Exception:  # Each library's arrays fail to convert in a way of their own.
                warn(f"Diagnostics.{name} must be {wanted}, and is left out")
                value = blank
            object.__setattr__(self, name, value)


def _array(value: Any, *shape: int) -> Floats:
    """The first entries along each axis that `shape` gives a length; −1 takes them all."""
    array = np.asarray(value).astype(np.float64, casting="same_kind", copy=False)
    if array.size == 0 and shape[0] < 0:
        return np.zeros((0, *shape[1:]))
    if array.ndim == len(shape) - 1:  # one alone, with no list round it
        array = array[None]
    kept = array[tuple(slice(None if length < 0 else length) for length in shape)]
    fits = all(length in (-1, got) for length, got in zip(shape, kept.shape, strict=True))
    if not (fits and np.abs(kept).max() < _LARGEST):
        raise ValueError
    return kept


_Form = tuple[str, Callable[[Any], Any]]

_POINTS: _Form = "finite numbers of shape (n, 2)", lambda value: _array(value, -1, 2)
_MATRICES: _Form = "finite numbers of shape (n, 2, 2)", lambda value: _array(value, -1, 2, 2)
_FLAG: _Form = "True or False", lambda value: bool(_array(value, -1).item())
_FORMS: dict[str, _Form] = {
    **dict.fromkeys(("plan", "prediction", "particles"), _POINTS),
    **dict.fromkeys(("plan_cov", "prediction_cov", "cover"), _MATRICES),
    **dict.fromkeys(("braking", "shielded"), _FLAG),
    "detection": ("finite numbers of shape (n,)", lambda value: _array(value, -1)),
    "estimate": ("two finite numbers", lambda value: _array(np.ravel(value), 2)),
    "valid_obstacles": ("whole numbers", lambda value: tuple(map(operator.index, value))),
    "costs": ("a dict of numbers", lambda value: {k: float(v) for k, v in value.items()}),
}
