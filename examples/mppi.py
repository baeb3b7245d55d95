"""Model predictive path integral control (MPPI), for any body: python mppi.py [BODY] [EPISODES]."""

import sys

import numpy as np

import trackenv

PLANS, STEPS, SPREAD, TEMPERATURE = 500, 8, 0.6, 1.0


class Mppi:
    def __init__(self, scenario, map):
        self.scenario, self.model = scenario, trackenv.Model(scenario, map)

    def reset(self, seed=None, map=None):
        self.model = self.model if map is None else trackenv.Model(self.scenario, map)
        self.rng = np.random.default_rng(seed)
        self.plan = np.zeros((STEPS, len(self.scenario.action_names)))

    def act(self, obs):
        noise = self.rng.normal(0, SPREAD, (PLANS, *self.plan.shape))
        plans = np.clip(self.plan + noise + np.roll(noise, 1, axis=1), -1, 1)
        costs = self.costs(obs, plans)
        weights = np.exp((costs.min() - costs) / TEMPERATURE)
        plan = np.average(plans, axis=0, weights=weights)
        self.plan = np.vstack([plan[1:], plan[-1:]])
        return plan[0]

    def costs(self, obs, plans):
        model, sensor = self.model, self.scenario.sensor
        state = model.state_of(obs)
        states = model.rollout(state, plans)
        before = np.concatenate([np.tile(state, (PLANS, 1, 1)), states[:, :-1]], axis=1)
        target = model.predict(obs, STEPS)[0][:, :2]
        offset = (target - states[..., :2]) @ [1, 1j]
        way = model.path_length(states[..., :2], target)
        way = np.where(np.isfinite(way), way, abs(offset))  # It may be predicted into a wall.
        costs = (
            1.0 * abs(way - 0.45 * sensor.max_range)
            + 1.0 * np.angle(offset * np.exp(-1j * states[..., 2])) ** 2
            + 3.0 * ~model.visible(states, target)
            + 5.0 * np.maximum(1.5 - model.distance(states[..., :2]), 0) ** 2
            + 200.0 * model.collides(states, before, margin=0.3)
        )
        return costs @ 0.9 ** np.arange(STEPS)


if __name__ == "__main__":
    body = sys.argv[1] if len(sys.argv) > 1 else "unicycle"
    episodes = int(sys.argv[2]) if len(sys.argv) > 2 else 5
    scenario = trackenv.load_scenario("unicycle").replace(robot={"body": body})
    print(trackenv.compare([Mppi], scenario=scenario, motion="flowing", episodes=episodes, jobs=1))
