"""The step of a user's body, sensor and crowd, over that of the built-in one which it copies."""

import math
import time
import types

import gymnasium as gym
import numpy as np

import trackenv
from benchmarks._tables import print_header, print_row
from trackenv.compiled.records import dtype_of
from trackenv.crowds import orca, social_force

HALF_PLANE = dtype_of(orca.HalfPlane)


def step(state, action, robot, dt):
    """The unicycle, with no limit on its turn's acceleration."""
    x, y, heading, speed, _ = state
    turn_rate, throttle = action[0] * robot.max_turn_rate, action[1]
    change = throttle * (robot.max_acceleration if throttle > 0 else robot.max_braking) * dt
    x, y = x + speed * math.cos(heading) * dt, y + speed * math.sin(heading) * dt
    return x, y, heading + turn_rate * dt, min(max(speed + change, 0), robot.max_speed), turn_rate


def step_as_array(state, action, robot, dt):
    return np.array(step(state, action, robot, dt))


def action_for(state, velocity, robot, dt):
    change = (velocity.speed - state[3]) / dt
    limit = robot.max_acceleration if change > 0 else robot.max_braking
    return velocity.turn_rate / robot.max_turn_rate, change / limit


def read(target, sensor):
    return math.hypot(target.x, target.y), math.atan2(target.y, target.x), target.heading


def noise(target, sensor):
    return 1, 1, 1


def view(target, sensor):
    return abs(target.bearing) <= sensor.angle / 2


def scratch(layout, length):
    return np.empty(length, HALF_PLANE)


def store(slot, plane):
    slot["point"], slot["normal"] = plane


def as_users(function):
    """The same code as if from a user's module, which has numpy in place of our stack memory."""
    own = {"__name__": __name__, "scratch": scratch, "store": store}
    return types.FunctionType(function.__code__, function.__globals__ | own)


CAMERA = trackenv.Sensor(["range", "bearing", "heading"], read, noise, view)
COPIES = (
    ("robot.body", "unicycle", "", trackenv.Body(step, action_for)),
    ("robot.body", "unicycle", ", returning an array", trackenv.Body(step_as_array, action_for)),
    ("sensor.kind", "camera", "", CAMERA),
    ("crowd.model", "social-force", "", trackenv.CrowdModel(as_users(social_force.velocity))),
    ("crowd.model", "orca", "", trackenv.CrowdModel(as_users(orca.next_velocity))),
)


def stepper(setting, part, size):
    """A function that gives the CPU time of some steps. Its actions keep most targets in view."""
    section, key = setting.split(".")
    scenario = trackenv.load_scenario("unicycle")
    if section == "crowd":
        scenario = trackenv.load_scenario("person").replace(people=20)
    scenario = scenario.replace(**{section: {key: part}}, max_lost_steps=2)
    if size == 1:
        env = gym.wrappers.Autoreset(gym.make("TargetTracking-v0", scenario=scenario))
    else:
        env = gym.make_vec("TargetTracking-v0", size, scenario=scenario, threads=1)
    action = np.zeros(env.action_space.shape, np.float32)

    def seconds():
        env.reset(seed=0)
        started = time.process_time()
        for _ in range(1000 if size == 1 else 50):
            env.step(action)
        return time.process_time() - started

    return seconds


def main() -> None:
    print_header("Copy of", "One env", "Vector env")
    for setting, name, remark, copy in COPIES:
        ratios = []
        for size in (1, 32 if setting == "crowd.model" else 1024):
            ours, theirs = stepper(setting, name, size), stepper(setting, copy, size)
            ratios.append(np.median([theirs() / ours() for _ in range(9)]))
        print_row(f"`{name}`{remark}", *(f"{ratio:.2f}" for ratio in ratios))
