"""Linear time-varying MPC with cvxpy, for any body: python mpc.py [BODY] [EPISODES].

In each step it linearises about its last plan, and solves one QP for the change to that plan.
"""

import sys

import cvxpy as cp
import numpy as np

import trackenv

STEPS, STANDOFF, CLEARANCE, TRUST = 8, 4.0, 1.5, 0.7


def with_gradient(distance, points):
    values = distance(points)
    return values, np.clip((distance(points + 1e-4 * np.eye(2)[:, None]) - values).T / 1e-4, -1, 1)


class Mpc:
    def __init__(self, scenario, map):
        self.scenario, self.model = scenario, trackenv.Model(scenario, map)
        n, m = len(self.model.state_names), len(scenario.action_names)
        dx, self.du = cp.Variable((STEPS + 1, n)), cp.Variable((STEPS, m))
        self.plan = cp.Parameter((STEPS, m))
        self.dynamics = [cp.Parameter((n, n + m)) for _ in range(STEPS)]
        self.values = cp.Parameter((STEPS, 3))  # the way to the target, its bearing, and room
        self.slopes = [cp.Parameter((3, 3)) for _ in range(STEPS)]  # by x, y and heading

        cost = 0.3 * cp.sum_squares(self.du)
        limits = [dx[0] == 0, cp.abs(self.plan + self.du) <= 1, cp.abs(self.du) <= TRUST]
        for k in range(STEPS):
            limits.append(dx[k + 1] == self.dynamics[k] @ cp.hstack([dx[k], self.du[k]]))
            way, bearing, room = self.values[k] + self.slopes[k] @ dx[k + 1, :3]
            cost += 0.5 * cp.huber(way - STANDOFF) + bearing**2 + 20 * cp.pos(CLEARANCE - room)
        self.problem = cp.Problem(cp.Minimize(cost), limits)

    def reset(self, seed=None, map=None):
        self.model = self.model if map is None else trackenv.Model(self.scenario, map)
        self.plan.value = np.zeros(self.plan.shape)

    def way(self, points, target):
        way = self.model.path_length(points, target)
        return np.where(np.isfinite(way), way, np.linalg.norm(points - target, axis=-1))

    def act(self, obs):
        state, target = self.model.state_of(obs), self.model.predict(obs, STEPS)[0][:, :2]
        states = self.model.rollout(state, self.plan.value)
        a, b = self.model.jacobians(np.vstack([state, states[:-1]]), self.plan.value)
        way, away = with_gradient(lambda points: self.way(points, target), states[:, :2])
        room, outward = with_gradient(self.model.distance, states[:, :2])
        bearing = np.angle(-away @ [1, 1j] * np.exp(-1j * states[:, 2]))  # of the way's first leg
        self.values.value = np.c_[way, bearing, room]
        for k in range(STEPS):
            self.dynamics[k].value = np.hstack([a[k], b[k]])
            self.slopes[k].value = np.array([[*away[k], 0], [0, 0, -1], [*outward[k], 0]])
        self.problem.solve(cp.CLARABEL)
        plan = np.clip(self.plan.value + self.du.value, -1, 1)
        later = np.vstack([plan[1:], plan[-1:]])
        later[self.model.rollout(state, plan)[:, 3] <= 0, 1] = 0.1  # At rest, brakes have no slope.
        self.plan.value = later
        return plan[0]


if __name__ == "__main__":
    body = sys.argv[1] if len(sys.argv) > 1 else "unicycle"
    episodes = int(sys.argv[2]) if len(sys.argv) > 2 else 5
    scenario = trackenv.load_scenario("unicycle").replace(robot={"body": body})
    print(trackenv.compare([Mpc], scenario=scenario, motion="flowing", episodes=episodes, jobs=1))
