"""Whether the shield keeps each body and footprint off walls, against reckless drivers.

    scripts/benchmark bodies [EPISODES [FIRST_SEED [SCENARIO ...]]]

Episodes have 300 steps on random maps, and losing the target ends none. A fifth of the drivers
each act at random, ram the nearest obstacle, swerve at full throttle, give only extreme actions,
and drive straight on. The footprint is 0.7 by 0.5 m, and turns about a point 0.1 m from its rear.
"""

import itertools

import gymnasium as gym
import numpy as np

import trackenv
from benchmarks._tables import print_header, print_row
from trackenv.arrays import Floats
from trackenv.bodies import BODIES

STEPS = 300
SHAPES = {"disc": None, "footprint": [[-0.1, -0.25], [0.6, -0.25], [0.6, 0.25], [-0.1, 0.25]]}

_WHIM = 1.5  # [s] for which a driver keeps a random action, on average


def reckless(drawn: Floats, rays: Floats) -> Floats:
    """Each env's action, from a random one."""
    actions, size = drawn.copy(), drawn.shape[1]
    bearings = np.angle(np.exp(2j * np.pi * rays.argmin(axis=1) / rays.shape[1]))[1::5]
    actions[1::5] = np.c_[2 * bearings, np.ones_like(bearings), 3 * np.sin(bearings)][:, :size]
    actions[2::5, 0], actions[2::5, 1] = drawn[2::5, 0] ** 3, 1.0
    actions[3::5], actions[4::5] = np.sign(drawn[3::5]), np.eye(size)[1]
    return actions


def play(scenario: trackenv.Scenario, episodes: int, seed: int) -> tuple[int, float]:
    """The episodes that ended at a wall, and the mean distance [m] that was driven."""
    envs = gym.make_vec("TargetTracking-v0", episodes, scenario=scenario, map="random", shield=True)
    (obs, info), rng = envs.reset(seed=seed), np.random.default_rng(seed)
    drawn, hit, way = rng.uniform(-1, 1, envs.action_space.shape), np.zeros(episodes, bool), 0.0
    for _ in range(STEPS):
        changed = rng.random(episodes) < scenario.time_step / _WHIM
        drawn[changed] = rng.uniform(-1, 1, drawn[changed].shape)
        before = info["robot"][:, :2]
        obs, *_, info = envs.step(reckless(drawn, obs["rays"]))
        hit |= info["collision"]
        way += np.hypot(*(info["robot"][:, :2] - before).T)[~hit].mean()
    return int(hit.sum()), way


def main(episodes: str = "1000", first_seed: str = "430000", *scenarios: str) -> None:
    print_header("Scenario", "Body", "Shape", "Episodes", "Wall", "Mean distance [m]")
    for name, body, shape in itertools.product(scenarios or ("unicycle", "person"), BODIES, SHAPES):
        robot = {"body": body, "footprint": SHAPES[shape]}
        scenario = trackenv.load_scenario(name).replace(
            steps=STEPS, max_lost_steps=10**6, robot=robot
        )
        walls, way = play(scenario, int(episodes), int(first_seed))
        print_row(f"`{name}`", f"`{body}`", shape, episodes, walls, f"{way:.0f}")
