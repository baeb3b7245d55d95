"""The mixture of envs that a policy trains on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from trackenv.files import PathLike
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.observation.row import Layout
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import RANDOM_MAP, Scenario

MOTIONS = ("flowing", "hairpin")
NOISE_SCALES = (0.5, 2.0, 5.0)


class WarmUp(NamedTuple):
    """The first stage of a curriculum: other envs to train on first."""

    envs: list[dict[str, Any]]
    share: float  # of the steps


def mixture(
    scenarios: Sequence[PathLike | Scenario],
    map: PathLike | Map | None,
    track: PathLike | Track | None,
    motions: Sequence[str | None],
    noise_scales: Sequence[float],
    **shared: Any,
) -> list[dict[str, Any]]:
    """The arguments of envs that get equal shares of the steps.

    What is not given varies: the map, the kind of motion and, in the first scenario, β. `shared`
    are further arguments of every env.
    """
    # A scenario with people says how they walk, and how well they are seen.
    own = "people" in Layout(load_scenario(scenarios[0])).shapes
    kinds: Sequence[str | None] = motions or (MOTIONS if track is None and not own else (None,))
    return [
        {
            "scenario": scenario,
            "map": RANDOM_MAP if map is None and track is None else map,
            "track": track,
            "motion": motion,
            "noise_scale": scale,
            **shared,
        }
        for i, scenario in enumerate(scenarios)
        for motion in kinds
        for scale in noise_scales or (NOISE_SCALES if i == 0 and not own else [1.0])
    ]
