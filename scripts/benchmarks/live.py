"""What track ids are worth to `LiveTracker`, and how often its watches stop a sound robot.

scripts/benchmark live [EPISODES] [FIRST_SEED]

The robot's camera has no likeness. Its tracker numbers the people, and gives a new number to
whoever it has not seen for a second.
"""

import itertools
import math

import gymnasium as gym
import numpy as np

import trackenv
from trackenv.simulation.drivers import Drivers

TASKS = {"person": 10, "person-rough": 5}  # and their people
STEPS, SAME, FORGETS = 600, 0.6, 1.0


class Numbering:
    def __init__(self):
        self._last, self._numbers = {}, itertools.count()

    def ids(self, t, rows, info):
        x, y, heading = info["robot"][:3]
        truth = np.vstack([info["target"][:2], info["people"][:, :2]]) @ [1, 1j]
        found = []
        for place in complex(x, y) + rows[:, :2] @ [1, 1j] * np.exp(1j * heading):
            who = int(abs(truth - place).argmin())
            who = who if abs(truth[who] - place) < SAME else np.round(place)  # or a thing
            seen, number = self._last.get(who, (-math.inf, None))
            self._last[who] = t, number if t - seen <= FORGETS else next(self._numbers)
            found.append(self._last[who][1])
        return found


def episode(env, tracker, seed, with_ids):
    """The steps that it tracked, those on someone else, whether it won, and whether it was held."""
    (obs, info), numbering, held = env.reset(seed=seed), Numbering(), set()
    drivers, dt, mail = Drivers(env.unwrapped._simulator, seed), tracker.scenario.time_step, []
    tracker.reset()
    tracker.follow(1.0, obs["target_mean"][:2])
    wrong = []
    for step in itertools.count():
        t = 1.0 + step * dt
        tracker.add_odometry(t, [*obs["robot"], drivers.turn_rate])
        for due, scan in drivers.scans(t):
            beams = np.arange(len(scan.ranges))
            given = scan.stamp, scan.angle_min + scan.angle_increment * beams, scan.ranges
            mail.append((due, tracker.add_scan, given, {"times": scan.time_increment * beams}))
        rows, delay = drivers.detect()
        ids = numbering.ids(t, rows, info) if with_ids else None
        mail.append((t + delay, tracker.add_detections, (t, rows[:, :2]), {"ids": ids}))
        for _, add, given, named in (each for each in mail if each[0] < t + 0.5 * dt):
            add(*given, **named)
        mail = [each for each in mail if each[0] >= t + 0.5 * dt]
        command = tracker.command(t)
        held |= {tracker.status, *tracker.silent} & {"blocked", "detector"}
        if tracker.status == "tracking":
            believed = (tracker.observation["target_mean"][:2] - obs["robot"][:2]) @ [1, 1j]
            believed *= np.exp(1j * (info["robot"][2] - obs["robot"][2]))
            wrong.append(abs(believed - (info["target"][:2] - info["robot"][:2]) @ [1, 1j]) > 1)
        obs, _, failed, ended, info = env.step(drivers.action_for(*command))
        if failed or ended:
            return len(wrong), sum(wrong), not failed, bool(held)


def main(episodes: str = "30", first: str = "25000") -> None:
    for name, people in TASKS.items():
        scenario = trackenv.load_scenario(name).replace(sensor={"likeness": 0.0}, steps=STEPS)
        env = gym.make("TargetTracking-v0", scenario=scenario, map="random", people=people)
        tracker = trackenv.LiveTracker(scenario, agent="recurrent")
        for with_ids in (False, True):
            seeds = range(int(first), int(first) + int(episodes))
            steps, wrong, won, held = np.sum([episode(env, tracker, s, with_ids) for s in seeds], 0)
            print(
                f"{name}, {people} people, {'with' if with_ids else 'no'} ids: won {won} of "
                f"{episodes}; on the wrong person {wrong / steps:.1%} of the time that it tracked; "
                f"stopped by a watch in {held}",
                flush=True,
            )
