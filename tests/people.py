"""Helpers for the tests of `person`."""

import numpy as np
import shapely

import trackenv
from support import make, solid

EXACT = {
    "robot": {"noise": [0] * 4, "position_error": 0, "heading_error": 0},
    "sensor": {
        "noise": [1e-12, 1e-12],
        "miss_probability": 0,
        "false_probability": 0,
        "delay": 0,
        "delay_jitter": 0,
    },
    "scanner": {"error": 0},
    "filter": {"robot_noise": [1e-6] * 4, "sensor_noise": [0.01, 1e-3]},
    "max_lost_steps": 10**6,
}
ROOM = trackenv.Map([-3, -3, 3, 3])
FIELD = trackenv.Map([-200, -200, 200, 200])


def exact(**changes):
    """`person` with no noise and no faults, but for `changes`."""
    return trackenv.load_scenario("person").replace(**EXACT).replace(**changes)


def staged(scenario, target, *others, seconds=100, map=FIELD):
    """An env in which each stands at a point, or walks evenly from one to another."""

    def ends(path):
        return np.broadcast_to(path, (2, 2))

    rows = [
        [who, t, *xy]
        for who, path in enumerate(others)
        for t, xy in zip((0, seconds), ends(path), strict=True)
    ]
    track = trackenv.Track([0, seconds], ends(target), others=rows)
    return make(scenario=scenario, map=map, track=track, people="recorded" if others else 0)


def played(env, steps, action=(0, 0), robot=(0, 0, 0, 0), seed=0):
    """The observations and infos, from the reset on. `action` may be one for each step."""
    results = [env.reset(seed=seed, options={"robot": robot})]
    results += [
        env.step(each)[::4] for each in np.broadcast_to(action, (steps, *env.action_space.shape))
    ]
    return (
        {key: np.array([each[key] for each in column]) for key in column[0]}
        for column in zip(*results, strict=True)
    )


def cast(outline, robot, bearings, reach):
    """Ranges by shapely."""
    ends = robot[:2] + reach * np.c_[np.cos(robot[2] + bearings), np.sin(robot[2] + bearings)]
    beams = shapely.linestrings(np.stack([np.broadcast_to(robot[:2], ends.shape), ends], axis=1))
    ranges = shapely.distance(shapely.Point(robot[:2]), shapely.intersection(beams, outline))
    return np.nan_to_num(ranges, nan=reach)


def outline(map, people=()):
    bodies = shapely.buffer(shapely.points(np.reshape(people, (-1, 2))), 0.25, quad_segs=128)
    return shapely.box(*map.bounds).difference(shapely.union_all([solid(map), *bodies])).boundary


def regions(map, radius):
    """The connected parts of the floor in which a disc's centre can be."""
    free = shapely.box(*map.bounds).difference(solid(map))
    return shapely.get_parts(free.buffer(-radius, quad_segs=16))


def pieces(map):
    return {piece.tobytes() for piece in map.obstacles}
