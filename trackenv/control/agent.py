"""What an agent is."""

from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from trackenv.arrays import Floats, Observation
from trackenv.geometry.map import Map


@runtime_checkable
class Agent(Protocol):
    """Anything that turns observations into actions. `make_agent` calls `Class(scenario, map)`.

    An agent may also have `diagnostics() -> Diagnostics`, which the view and the plots then show.
    """

    def reset(self, seed: int | None = None, map: Map | None = None) -> None:
        """Begin an episode. With random maps, `map` is that episode's."""

    def act(self, obs: Observation) -> Any:
        """The action: turn rate and acceleration, each in [-1, 1]."""


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """What an agent had in mind at its last `act`. Every field is optional."""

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
