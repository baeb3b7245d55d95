"""A sensor of one's own: an antenna that hears a beacon's strength and its direction."""

import math

import gymnasium as gym

import trackenv


def read(target, sensor):
    return -20 * math.log10(target.range), target.bearing  # [dB] and [rad]


def noise(target, sensor):
    """The variances. The direction is worse off the antenna's axis."""
    return 0.25, 0.002 * (1 + 4 * target.bearing**2)


def view(target, sensor):
    """Its lobe reaches farthest straight ahead."""
    return target.range < sensor.max_range * math.cos(target.bearing / 2)


RADIO = trackenv.Sensor(["strength", "direction"], read, noise, view, angles=["direction"])

if __name__ == "__main__":
    scenario = trackenv.load_scenario("unicycle").replace(sensor={"kind": RADIO}, steps=100)
    env = gym.make("TargetTracking-v0", scenario=scenario)
    agent, (obs, info), over = trackenv.make_agent("bpod-particle", env), env.reset(seed=0), False
    agent.reset(seed=0)
    while not over:
        obs, _, failed, won, info = env.step(agent.act(obs))
        over = failed or won
    error = math.dist(obs["target_mean"][:2], info["target"][:2])
    print(f"{'Lost' if failed else 'Won'}, with the belief {error:.2f} m from the target")
