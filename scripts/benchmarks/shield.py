"""Whether the shield keeps drawn robots, with drawn sensors, off walls and standing people.

    scripts/benchmark shield [EPISODES [FIRST_SEED [BODY [SHAPE]]]]

Each seed draws a robot, its sensors, a room with a door, boxes, furniture and people who stand, and
a reckless driver. A draw that the shield refuses is counted, and does not count as an episode. Hits
and touches are the env's own, from the true state. A touch counts at any speed.

BODY is any `robot.body`. SHAPE is `disc`, or `polygon` for a footprint that is drawn too.
"""

import itertools
import math
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
import shapely

import trackenv
from benchmarks._tables import print_header, print_row
from trackenv.arrays import Floats, Observation
from trackenv.errors import ParameterError

SECONDS = 30.0
DRIVERS = "random", "forwards", "backwards", "ramming", "spinning"


class Outcome(NamedTuple):
    driver: str
    hit: bool  # a wall or furniture
    touched: bool
    distance: float  # [m] driven


def draw_scenario(rng: np.random.Generator) -> trackenv.Scenario:
    def sometimes(chance: float, low: float, high: float, otherwise: Any = 0.0) -> Any:
        return rng.uniform(low, high) if rng.random() < chance else otherwise

    dt, radius = float(rng.choice([0.05, 0.1, 0.1, 0.2])), rng.uniform(0.12, 0.45)
    spin_rate = sometimes(0.35, 5, 15)
    origin = sometimes(0.4, 0, radius) * np.exp(1j * sometimes(0.5, -math.pi, math.pi))
    robot = {
        "radius": radius,
        "max_speed": rng.uniform(0.3, 2.5),
        "max_reverse_speed": sometimes(0.8, 0.1, 1),
        "max_acceleration": rng.uniform(0.4, 3),
        "max_braking": rng.uniform(0.5, 4),
        "max_turn_rate": rng.uniform(0.6, 3),
        "max_turn_acceleration": sometimes(0.8, 1, 8, None),
        "command_delay": sometimes(0.8, 0, 0.4),
        "position_error": sometimes(0.8, 0, 0.04),
        "heading_error": sometimes(0.8, 0, 0.02),
    }
    scanner = {
        "beams": int(rng.choice([16, 45, 90, 180, 360, 360, 720, 1080])),
        "angle": sometimes(0.7, 0.8, rng.choice([2, math.tau]), math.tau),
        "max_range": sometimes(0.5, 1.5, 6, 12),
        "error": rng.uniform(0, 0.03),
        "delay": sometimes(0.4, 0, min(10 * dt - 0.2 * bool(spin_rate), 1)),
        "min_range": sometimes(0.5, 0.05, 0.55),
        "origin": (origin.real, origin.imag),
        "spin_rate": spin_rate,
        "dropout": sometimes(0.35, 0, 0.3),
        "legs": bool(rng.random() < 0.5),
    }
    drift, clutter = sometimes(0.6, 0, 1.5), sometimes(0.5, 0, 2)
    return trackenv.load_scenario("person").replace(
        time_step=dt,
        max_lost_steps=10**6,
        robot=robot,
        scanner=scanner,
        map_knowledge=str(rng.choice(["full", "partial", "none", "none"])),
        odometry={"distance_error": 0.02 * drift, "turn_error": 0.05 * drift, "veer": 0.01 * drift},
        furniture=dict.fromkeys(("tables", "chairs", "bins", "pillars"), 2 * clutter),
    )


def draw_footprint(rng: np.random.Generator, scenario: trackenv.Scenario) -> Floats:
    """A rectangle of the disc's width round its scanner, perhaps with a pointed nose."""
    half, (x, _) = scenario.robot.radius, scenario.scanner.origin
    back, front = min(-rng.uniform(0.3, 1.5) * half, x), rng.uniform(1, 2.5) * half
    nose = [[front + rng.uniform(0.1, 0.6) * half, 0]] * int(rng.random() < 0.3)
    return np.array([[back, -half], [front, -half], *nose, [front, half], [back, half]])


def draw_room(rng: np.random.Generator) -> tuple[trackenv.Map, trackenv.Track]:
    """A wall with a door divides it. The target and up to five others stand in it."""
    x, y = rng.uniform(3, 6, 2)
    wall, door, width = rng.uniform(-1, 1), rng.uniform(-2, 1), rng.uniform(0.85, 1.6)
    pieces = [
        shapely.box(wall, -y, wall + 0.1, door),
        shapely.box(wall, door + width, wall + 0.1, y),
    ]
    for centre in rng.uniform(-1, 1, (rng.integers(5), 2)) * (x - 1, y - 1):
        half = rng.uniform(0.1, 0.6, 2)
        box = shapely.box(*(centre - half), *(centre + half))
        pieces.append(shapely.affinity.rotate(box, rng.uniform(0, 90)))
    taken, count, places = shapely.union_all(pieces), rng.integers(1, 7), []
    while len(places) < count:
        place = rng.uniform(-1, 1, 2) * (x - 0.4, y - 0.4)
        if taken.distance(shapely.Point(place)) > 0.35:
            places.append(place)
            taken = taken.union(shapely.Point(place).buffer(0.25))
    others = [[who, t, *xy] for who, xy in enumerate(places[1:]) for t in (0, SECONDS)]
    heading = [rng.uniform(-math.pi, math.pi)] * 2
    track = trackenv.Track([0, SECONDS], [places[0]] * 2, heading, others=others)
    return trackenv.Map([-x, -y, x, y], [each.exterior.coords[:-1] for each in pieces]), track


class Driver:
    """It changes its mind every few seconds. It rams by the truth, forwards or backwards."""

    def __init__(self, kind: str, rng: np.random.Generator, dt: float, size: int = 2) -> None:
        self._size = size  # of an action
        self.kind, self._rng, self._dt, self._left, self._phase = kind, rng, dt, 0.0, 0

    def __call__(self, obs: Observation, info: dict[str, Any]) -> tuple[float, ...]:
        self._left -= self._dt
        if self._left <= 0:
            self._left = self._rng.exponential({"random": 0.7, "ramming": 8}.get(self.kind, 2))
            self._drawn, self._phase = self._rng.uniform(-1, 1, self._size), self._phase + 1
        return (*self._drive(obs, info), *self._drawn[2:] * (self.kind != "forwards"))

    def _drive(self, obs: Observation, info: dict[str, Any]) -> tuple[float, float]:
        turn, throttle = self._drawn[:2]
        if self.kind == "random":
            return turn, throttle
        if self.kind in ("forwards", "backwards"):
            return turn**3 * (self._phase > 1), 1 if self.kind == "forwards" else -1
        sense = 1 if throttle > -0.4 else -1
        if self.kind == "spinning":
            return (np.sign(turn), -5 * obs["robot"][3]) if self._phase % 2 else (0, sense)
        bearing = obs["rays"].argmin() * math.tau / len(obs["rays"])
        if turn > -0.4:
            offsets = (_people_in(info) - info["robot"][:2]) @ (1, 1j)
            bearing = np.angle(offsets[abs(offsets).argmin()]) - info["robot"][2]
        return 2 * np.angle(sense * np.exp(1j * bearing)), sense


def _people_in(info: dict[str, Any]) -> Floats:
    return np.vstack([info["target"][:2], np.reshape(info.get("people", ()), (-1, 3))[:, :2]])


def draw(
    seed: int, shield: bool = True, body: str = "unicycle", shape: str = "disc"
) -> tuple[Any, Driver]:
    """Raises `ParameterError` if the shield refuses it."""
    rng = np.random.default_rng(seed)
    scenario, (map, track) = draw_scenario(rng), draw_room(rng)
    footprint = draw_footprint(rng, scenario) if shape == "polygon" else None
    scenario = scenario.replace(robot={"body": body, "footprint": footprint})
    people = "recorded" if len(track.others) else 0
    env = gym.make(
        "TargetTracking-v0", scenario=scenario, map=map, track=track, people=people, shield=shield
    )
    return env.unwrapped, Driver(
        DRIVERS[seed % len(DRIVERS)], rng, scenario.time_step, len(scenario.action_names)
    )


def play(seed: int, shield: bool = True, *robot: str) -> Outcome | None:
    """None if the draw is refused."""
    try:
        env, driver = draw(seed, shield, *robot)
    except ParameterError as error:
        if "the shield" not in str(error):
            raise
        return None
    (obs, info), distance, over = env.reset(seed=seed), 0.0, False
    while not over:
        obs, _, failed, ended, info = env.step(np.clip(driver(obs, info), -1, 1))
        distance += abs(info["robot"][3]) * env.scenario.time_step
        over = failed or ended or info["contact"]
    return Outcome(driver.kind, bool(info["collision"]), bool(info["contact"]), distance)


def main(episodes: str = "1000", first_seed: str = "320000", *robot: str) -> None:
    played, refused = {}, 0
    for seed in itertools.count(int(first_seed)):
        if outcome := play(seed, True, *robot):
            played[seed] = outcome
        refused += outcome is None
        if len(played) == int(episodes):
            break
    print_header("Driver", "Episodes", "Hit something", "Touched someone", "Mean distance [m]")
    for name in (*DRIVERS, "all"):
        if rows := [each[1:] for each in played.values() if name in (each.driver, "all")]:
            hits, touches, distance = np.sum(rows, axis=0)
            print_row(name, len(rows), int(hits), int(touches), f"{distance / len(rows):.1f}")
    print(f"\nRefused: {refused} of {refused + len(played)} draws")
    print("Seeds that failed:", [seed for seed, each in played.items() if each.hit or each.touched])
