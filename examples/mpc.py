"""Linear time-varying MPC with cvxpy, for any body: python mpc.py [BODY] [STEPS].

In each step it linearises about its last plan, and solves one QP for the change to that plan.
"""

import sys

import cvxpy as cp
import gymnasium as gym
import numpy as np

import trackenv

STEPS, STANDOFF, CLEARANCE, TRUST = 8, 4.5, 1.5, 0.7


class Mpc:
    def __init__(self, scenario, map):
        self.scenario, self.model = scenario, trackenv.Model(scenario, map)
        n, m = len(self.model.state_names), len(scenario.action_names)
        dx, self.du = cp.Variable((STEPS + 1, n)), cp.Variable((STEPS, m))
        self.plan = cp.Parameter((STEPS, m))
        self.dynamics = [cp.Parameter((n, n + m)) for _ in range(STEPS)]
        self.values = cp.Parameter((STEPS, 3))  # of `features`, along the plan
        self.slopes = [cp.Parameter((3, 3)) for _ in range(STEPS)]  # by x, y and heading

        cost = 0.3 * cp.sum_squares(self.du)
        limits = [dx[0] == 0, cp.abs(self.plan + self.du) <= 1, cp.abs(self.du) <= TRUST]
        for k in range(STEPS):
            limits.append(dx[k + 1] == self.dynamics[k] @ cp.hstack([dx[k], self.du[k]]))
            way, bearing, room = self.values[k] + self.slopes[k] @ dx[k + 1, :3]
            cost += 0.2 * cp.huber(way - STANDOFF) + bearing**2 + 20 * cp.pos(CLEARANCE - room)
        self.problem = cp.Problem(cp.Minimize(cost), limits)

    def reset(self, seed=None, map=None):
        self.model = self.model if map is None else trackenv.Model(self.scenario, map)
        self.plan.value = np.zeros(self.plan.shape)

    def features(self, poses, target):
        """The way to the target, its bearing, and the room to obstacles."""
        offset = (target - poses[..., :2]) @ [1, 1j]
        way = self.model.path_length(poses[..., :2], target)
        way = np.where(np.isfinite(way), way, abs(offset))
        bearing = np.angle(offset * np.exp(-1j * poses[..., 2]))
        return np.stack([way, bearing, self.model.distance(poses[..., :2])], axis=-1)

    def act(self, obs):
        state, target = self.model.state_of(obs), self.model.predict(obs, STEPS)[0][:, :2]
        states = self.model.rollout(state, self.plan.value)
        a, b = self.model.jacobians(np.vstack([state, states[:-1]]), self.plan.value)
        self.values.value = self.features(states[:, :3], target)
        nudged = self.features(states[:, :3] + 1e-4 * np.eye(3)[:, None], target)
        for k in range(STEPS):
            self.dynamics[k].value = np.hstack([a[k], b[k]])
            self.slopes[k].value = np.clip((nudged[:, k] - self.values.value[k]).T / 1e-4, -2, 2)
        self.problem.solve(cp.CLARABEL)
        plan = np.clip(self.plan.value + self.du.value, -1, 1)
        self.plan.value = np.vstack([plan[1:], plan[-1:]])
        return plan[0]


if __name__ == "__main__":
    body = sys.argv[1] if len(sys.argv) > 1 else "unicycle"
    steps = int(sys.argv[2]) if len(sys.argv) > 2 else 400
    scenario = trackenv.load_scenario("unicycle").replace(robot={"body": body}, steps=steps)
    env, seen, over = gym.make("TargetTracking-v0", scenario=scenario), [], False
    agent = trackenv.make_agent(Mpc, env)
    obs, info = env.reset(seed=0)
    agent.reset(seed=0)
    while not over:
        obs, _, terminated, truncated, info = env.step(agent.act(obs))
        seen.append(info["visible"])
        over = terminated or truncated
    print(f"won: {info['is_success']}, with the target in view for {np.mean(seen):.0%} of steps")
