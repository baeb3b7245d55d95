"""Time `env.step` and `act` against a CartPole step in the same run, and watch memory."""

import resource
import time

import gymnasium as gym
import numpy as np

import trackenv


def step_times(env, steps=20_000):
    env.reset(seed=0)
    env.action_space.seed(0)
    times = []
    for action in [env.action_space.sample() for _ in range(steps)]:
        started = time.perf_counter()
        _, _, terminated, truncated, _ = env.step(action)
        times.append(time.perf_counter() - started)
        if terminated or truncated:
            env.reset()
    return np.array(times[1:])


def act_times(env, steps, name="bpod", **options):
    agent, over, times = trackenv.make_agent(name, env, **options), True, np.empty(steps)
    env.reset(seed=0)
    for i in range(steps):
        if over:
            obs, _ = env.reset()
            agent.reset(map=env.unwrapped.map)
        started = time.perf_counter()
        action = agent.act(obs)
        times[i] = time.perf_counter() - started
        obs, _, terminated, truncated, _ = env.step(action)
        over = terminated or truncated
    return times[1:]


def peak_memory():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # Linux counts in KiB.


def main():
    env = gym.make("TargetTracking-v0")
    for steps in (1_000, 100_000):
        act_times(env, steps)
        print(f"peak memory after {steps} more steps: {peak_memory():.0f} MB")
    for scenario in ("unicycle", "linear", "indoor"):
        env = gym.make("TargetTracking-v0", scenario=scenario)
        cartpole = np.median(step_times(gym.make("CartPole-v1")))
        step, acts = np.median(step_times(env)), act_times(env, 4000)
        act, reference = np.median(acts), np.median(act_times(env, 200, solver="cvxpy"))
        print(
            f"{scenario}: CartPole {1e6 * cartpole:.1f} µs; step {step / cartpole:.1f} ×; "
            f"act {1e3 * act:.2f} ms, {act / cartpole:.0f} ×; "
            f"99th percentile {np.percentile(acts, 99) / act:.1f} × the median; "
            f"cvxpy {reference / act:.0f} × slower; "
            f"bpod-particle {np.median(act_times(env, 1000, 'bpod-particle')) / cartpole:.0f} ×"
        )


if __name__ == "__main__":
    main()
