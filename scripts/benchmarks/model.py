"""`Model`'s methods on batches, in steps of CartPole-v1 from the same run."""

import time

import numpy as np

import trackenv
from benchmarks._tables import print_header, print_row
from benchmarks._timing import cartpole_step

POINTS, PLANS, STEPS = 10_000, 1000, 20


def in_steps(function, *arguments):
    function(*arguments)
    ratios = []
    for _ in range(15):
        started = time.thread_time()
        function(*arguments)
        ratios.append((time.thread_time() - started) / cartpole_step(500, time.thread_time))
    return np.median(ratios)


def measure(model):
    """Robots stand anywhere free, each with a target in its sector, where walls matter."""
    rng, sensor = np.random.default_rng(0), model.scenario.sensor
    points = rng.uniform(model.map.bounds[:2], model.map.bounds[2:], (2 * POINTS, 2))
    states = np.zeros((POINTS, len(model.state_names)))
    states[:, :2] = points[model.map.is_free(points)][:POINTS]
    states[:, 2] = rng.uniform(-np.pi, np.pi, POINTS)
    bearings = states[:, 2] + sensor.angle * rng.uniform(-0.5, 0.5, POINTS)
    ranges = rng.uniform(sensor.min_range, sensor.max_range, (POINTS, 1))
    targets = states[:, :2] + ranges * np.c_[np.cos(bearings), np.sin(bearings)]
    robot_covs = np.tile(np.diag(model.scenario.robot.noise), (POINTS, 1, 1))
    target_covs = np.eye(2) * (sensor.max_range * rng.uniform(0.01, 0.05, (POINTS, 1, 1))) ** 2
    plans = rng.uniform(-1, 1, (PLANS, STEPS, 2))
    each = [
        in_steps(model.distance, points[:POINTS]),
        in_steps(model.visible, states, targets),
        in_steps(model.collides, states),
        in_steps(model.detection_probability, states, robot_covs, targets, target_covs),
        in_steps(model.path_length, states[:, :2], states[0, :2]),
    ]
    return [f"{in_steps(model.rollout, states[0], plans):.0f}"] + [
        f"{t / POINTS:.3f}" for t in each
    ]


def main() -> None:
    print(f"A rollout is {PLANS} plans of {STEPS} steps. The rest are for each of {POINTS} points.")
    methods = "rollout", "distance", "visible", "collides", "detection_probability", "path_length"
    print_header("Scenario", "Body", *methods)
    for name, body in (("unicycle", "unicycle"), ("unicycle", "car"), ("person", "unicycle")):
        scenario = trackenv.load_scenario(name).replace(robot={"body": body})
        print_row(name, body, *measure(trackenv.Model(scenario)))
