"""Write the suite `encounters`: short scenes, each of which tries one kind of meeting.

The people in them keep to their scripts, and heed nobody. Each scene is played with two seeds.
"""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import shapely
from scipy.ndimage import uniform_filter1d

import trackenv
from trackenv.arrays import Floats
from trackenv.files import write_text
from trackenv.reporting.markup import as_csv

FOLDER = Path(__file__).parents[1] / "maps" / "encounters"
SCENES, FIRST_SEED = 10, 8_000_000
TIMES = np.arange(0, 24.01, 0.1)
SAMPLED = 5  # every so many of those are written
APART = 0.55  # [m] that scripts keep between centres

Rng = np.random.Generator


class Scene(NamedTuple):
    target: Floats  # x + iy at `TIMES`
    others: Sequence[Floats] = ()


def walk(places: Sequence[complex], speed: float, start: float = 1.0) -> Floats:
    """Along the places, with rounded corners."""
    way, gone = np.r_[0, abs(np.diff(places)).cumsum()], speed * (TIMES - start)
    return uniform_filter1d(np.interp(gone, way, places), 8, mode="nearest")


def passing(places: Sequence[complex], speed: float, at: float) -> Floats:
    """A walk that reaches the second place at this time."""
    return walk(places, speed, at - abs(places[1] - places[0]) / speed)


def when(path: Floats, x: float) -> float:
    return float(TIMES[np.argmax(path.real >= x)])


def corridor(rng: Rng) -> Scene:
    """People come head-on. Some take the target's lane once they are past."""
    target, others = walk([2 - 0.5j, 27 - 0.5j], rng.uniform(1.0, 1.3)), []
    for x in np.array([7, 12, 17, 22]) + rng.uniform(-1, 1, 4):
        lane = rng.choice([0.5j, 0, -0.4j])
        places = [29.5 + 0.5j, x + 0.5j, x - 1.5 + lane, -5 + lane]
        others.append(passing(places, rng.uniform(1.0, 1.4), when(target, x)))
    return Scene(target, others)


def doorway(rng: Rng) -> Scene:
    """Others wait for the target to pass a door, and then come through it the other way."""
    side = rng.choice([1j, -1j])
    places = [2, 7, 8.8, 9.6 + 3.5 * side, 14 + 3.5 * side, 14 - 3 * side]
    target, others = walk(places, rng.uniform(1.0, 1.3)), []
    at = when(target, 8) + rng.uniform(1.2, 2.0)
    for k in range(rng.integers(1, 3)):
        places = [9.4 - (1.2 + 0.8 * k) * side, 8.6, 7.2, 5 + (2 + k) * side]
        others.append(passing(places, rng.uniform(0.9, 1.2), at + 1.2 * k))
    return Scene(target, others)


def crossing(rng: Rng) -> Scene:
    """Two streams of people cross the way."""
    target, others = walk([2, 22], rng.uniform(1.0, 1.3)), []
    for x in (8, 15):
        for late in (-1.5, 1.2, 2.2, 3.6):
            side, lane = rng.choice([1j, -1j]), x + rng.uniform(-1, 1)
            places = [lane + 6 * side, lane, lane - 6 * side]
            others.append(passing(places, rng.uniform(1.0, 1.4), when(target, lane) + late))
    return Scene(target, others)


def cut_in(rng: Rng) -> Scene:
    """Three abreast fall in behind the target, who later turns off."""
    speed, side = rng.uniform(0.9, 1.2), rng.choice([1j, -1j])
    target = walk([2, 15, 15 + 5 * side, 9 + 5 * side], speed)
    at = when(target, 8) + rng.uniform(1.3, 1.6) / speed
    lanes = [8 + k * 0.65 * side for k in (-1, 0, 1)]
    routes = [[lane - 3 * side - 3, lane, lane + 14] for lane in lanes]
    return Scene(target, [passing(places, speed, at) for places in routes])


def u_turn(rng: Rng) -> Scene:
    """The target comes back along a narrow passage, and leaves it by the way that they came."""
    lane, end = rng.choice([0.3j, -0.3j]), rng.uniform(8, 11)
    places = [2, end, end - 0.8 + lane, 2.5 + lane, 1.5 + 10 * lane]
    return Scene(walk(places, rng.uniform(1.0, 1.3)))


def ambush(rng: Rng) -> Scene:
    """At each side passage, someone hurries out just behind the target."""
    target, others = walk([2, 22], rng.uniform(1.1, 1.4)), []
    for x in (7, 12, 17):
        side = rng.choice([1j, -1j])
        places = [x - 0.2 + 4.5 * side, x - 0.2, x - 0.2 - 4.5 * side]
        others.append(passing(places, 1.6, when(target, x) + rng.uniform(1.0, 2.0)))
    return Scene(target, others)


def floor(bounds: Sequence[float], *blocks: Sequence[float]) -> trackenv.Map:
    return trackenv.Map(bounds, [shapely.box(*each).exterior.coords[:-1] for each in blocks])


def both_sides(*blocks: Sequence[float]) -> list[Sequence[float]]:
    return [*blocks, *((left, -top, right, -bottom) for left, bottom, right, top in blocks)]


HALL = floor((-1, -7, 24, 7))
BLOCKS = [
    (left, 0.9, right, 5) for left, right in ((-1, 6.4), (7.6, 11.4), (12.6, 16.4), (17.6, 24))
]
TIERS: dict[str, tuple[Callable[[Rng], Scene], trackenv.Map]] = {
    "corridor": (corridor, floor((-6, -1.1, 30, 1.1))),
    "doorway": (doorway, floor((-1, -5, 16, 5), *both_sides((7.9, 0.5, 8.1, 5)))),
    "crossing": (crossing, HALL),
    "cut-in": (cut_in, HALL),
    "u-turn": (u_turn, floor((-1, -4, 13, 4), *both_sides((3, 0.8, 13, 4)))),
    "ambush": (ambush, floor((-1, -5, 24, 5), *both_sides(*BLOCKS))),
}


def is_sound(scene: Scene, map: trackenv.Map) -> bool:
    """Nobody walks through the target or a wall."""
    paths = np.array([scene.target, *scene.others])
    clear = all(map.clearance((at.real, at.imag)) > 0.25 for at in paths[:, ::2].ravel())
    return clear and bool((abs(paths[1:] - paths[0]) > APART).all())


def office_walk(seed: int) -> Scene:
    """A generated one, which sets out away from a robot that stands."""
    env = gym.make("TargetTracking-v0", scenario="person").unwrapped
    env.reset(seed=seed)
    return Scene(np.array([complex(*env.step((0, 0))[-1]["target"][:2]) for _ in TIMES]))


def write_scene(name: str, scene: Scene) -> None:
    rows = [
        {"id": who or "target", "t_s": t, "x_m": at.real, "y_m": at.imag}
        for who, path in enumerate((scene.target, *scene.others))
        for t, at in zip(
            TIMES[::SAMPLED].round(1).tolist(), path[::SAMPLED].round(2).tolist(), strict=True
        )
    ]
    write_text(FOLDER / name, as_csv(rows))


def rows_of(tier: str, map: str, scenes: Sequence[Scene]) -> list[dict[str, object]]:
    rows, rough = [], tier == "rough"
    for i, scene in enumerate(scenes):
        write_scene(track := f"{tier}-{i}.csv", scene)
        start = dict(
            zip(
                ("robot_x", "robot_y", "robot_heading"),
                (0.2, float(scene.target[0].imag.round(2)), 0),
                strict=True,
            )
        )
        row = {
            "tier": tier,
            "scenario": "person-rough" if rough else "person",
            "map": map,
            "track": track,
            "people": 5 if rough else "recorded" if scene.others else 0,
        } | (dict.fromkeys(start, "") if rough else start)
        rows += [row | {"seed": FIRST_SEED + 2 * i + k, "version": 2} for k in range(2)]
    return rows


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    rows = rows_of("rough", "office", [office_walk(FIRST_SEED + i) for i in range(SCENES)])
    for number, (tier, (script, map)) in enumerate(TIERS.items()):
        rng = np.random.default_rng([FIRST_SEED, number])
        drawn = (script(rng) for _ in range(20 * SCENES))
        scenes = list(itertools.islice((each for each in drawn if is_sound(each, map)), SCENES))
        assert len(scenes) == SCENES, f"too few sound scenes for {tier}"
        map.save(FOLDER / f"{tier}.json")
        rows += rows_of(tier, f"{tier}.json", scenes)
    write_text(FOLDER / "episodes.csv", as_csv(rows))


if __name__ == "__main__":
    main()
