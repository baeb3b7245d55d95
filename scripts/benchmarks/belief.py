"""Following among people: the wins, and how well perception places a target whom the camera lost.

    scripts/benchmark belief [AGENT [EPISODES [SEED [SETTING=VALUE ...]]]]

The agent plays `person` on random floors, among 20 people unless a setting says otherwise. The
error is that of `target_mean`, in all steps from 4 s after the target was last in the camera's
view. "In plain sight" are those of them in which nothing stands between scanner and target.
"""

import gymnasium as gym
import numpy as np
import shapely

import trackenv
from benchmarks._tables import print_header, print_row
from benchmarks.perception import seen_by_a_sensor
from trackenv.evaluation.episode import bystanders, play, score
from trackenv.evaluation.setting_text import read_assignments
from trackenv.evaluation.statistics.intervals import rate
from trackenv.geometry.plane import as_points
from trackenv.simulation.maps.furnished_map import opaque_part
from trackenv.simulation.true_frame import TrueFrame
from trackenv.simulation.vary import nested

LATE, WRONG = 4.0, 1.0  # [s], [m]


def watched(env, moments, found):
    """The same moments. Each late step adds its error, and whether it is in plain sight."""
    unseen, walls = 0, None
    for moment in moments:
        obs, info = moment.obs, moment.info
        unseen = 0 if info["visible"] else unseen + 1
        if unseen >= round(LATE / env.scenario.time_step):
            walls = walls or shapely.union_all(
                [*map(shapely.Polygon, opaque_part(env.map).obstacles)]
            )
            people = as_points(np.vstack([info["target"][:2], bystanders(info)]))
            error = TrueFrame.of(obs, info).distance(obs["target_mean"], info["target"])
            found.append((error, 0 in seen_by_a_sensor(env.scenario, walls, info["robot"], people)))
        yield moment


def main(
    agent: str = "bpod-particle", episodes: str = "100", seed: str = "0", *settings: str
) -> None:
    changes = {"people": 20} | read_assignments(settings)
    scenario = trackenv.load_scenario(changes.pop("scenario", "person")).replace(**nested(changes))
    env = gym.make("TargetTracking-v0", scenario=scenario, map="random").unwrapped
    player, found = trackenv.make_agent(agent, env), []
    seeds = range(int(seed), int(seed) + int(episodes))
    outcomes = [score(env, watched(env, play(env, player, each), found)) for each in seeds]

    def mean(name):
        return np.mean([getattr(outcome, name) for outcome in outcomes])

    def share(failure):
        value, low, high, _ = rate(sum(each.failure == failure for each in outcomes), len(seeds))
        return f"{100 * value:.1f} [{100 * low:.0f}, {100 * high:.0f}]"

    errors, plain = np.reshape(found, (-1, 2)).T
    minutes = mean("steps") * scenario.time_step / 60
    cells = {
        "Won [%]": share(None),
        "Person [%]": share("person"),
        "Wall [%]": share("collision"),
        "Loss [%]": f"{100 * mean('loss_rate'):.1f}",
        "Wrong person [%]": f"{100 * mean('wrong_person_rate'):.1f}",
        "Contacts": f"{mean('contacts'):.2f}",
        "A minute": f"{mean('contacts') / minutes:.2f}",
        "Jerk [m/s³]": f"{mean('jerk'):.1f}",
        "Late steps": len(errors),
        "Median error [m]": f"{np.median(errors):.2f}" if len(errors) else "",
        "In plain sight": int(plain.sum()),
        "Wrong there [%]": f"{100 * np.mean(errors[plain > 0] > WRONG):.1f}" if any(plain) else "",
    }
    print_header(*cells)
    print_row(*cells.values())
