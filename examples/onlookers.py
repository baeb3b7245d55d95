"""A crowd of one's own: people who keep their distance, and stop to stare at the robot."""

import math

import gymnasium as gym
import numpy as np

import trackenv


def velocity(person, others, walls, robot, dt):
    if person.heeds_robot and math.hypot(robot.x - person.x, robot.y - person.y) < 1.5:
        return 0, 0
    vx, vy = person.wanted_vx, person.wanted_vy
    for x, y, _, _, radius in others:
        distance = math.hypot(person.x - x, person.y - y)
        push = 2 * math.exp(-(distance - person.radius - radius) / 0.2) / distance
        vx, vy = vx + push * (person.x - x), vy + push * (person.y - y)
    return vx, vy


ONLOOKERS = trackenv.CrowdModel(velocity)

if __name__ == "__main__":
    for model in ("orca", "social-force", ONLOOKERS):
        scenario = trackenv.load_scenario("person").replace(people=20, crowd={"model": model})
        envs = gym.make_vec("TargetTracking-v0", 32, scenario=scenario)
        envs.reset(seed=0)
        gaps = [envs.step(np.zeros((32, 2)))[4]["nearest_person"] for _ in range(100)]
        print(f"{model}: the nearest person is {np.median(gaps):.2f} m from a robot that stands")
