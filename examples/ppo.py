"""PPO in one file, on the vector env. The critic also reads the true state.

python examples/ppo.py [STEPS] [EPISODES]
"""

import sys

import gymnasium as gym
import torch
from torch import nn

import trackenv

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 1_500_000
EPISODES = int(sys.argv[2]) if len(sys.argv) > 2 else 50
ENVS, ROLLOUT, EPOCHS, BATCH = 256, 32, 4, 1024
GAMMA, LAMBDA, CLIP = 0.95, 0.9, 0.2

torch.manual_seed(0)
torch.set_num_threads(1)  # The networks are too small for more.
# With "SameStep", every row of a step is a real transition.
envs = gym.make_vec("TargetTracking-v0", ENVS, map="random", autoreset_mode="SameStep")
envs = trackenv.FlatVectorObservation(envs)
(seen,), (hidden,) = envs.single_observation_space.shape, envs.unwrapped.single_state_space.shape


def network(inputs, outputs):
    layers = nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    return nn.Sequential(*layers)


actor, critic = network(seen, 2), network(seen + hidden, 1)
log_std = nn.Parameter(torch.full((2,), -0.5))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters(), log_std], 1e-3)


def policy(state):
    return torch.distributions.Normal(actor(state[:, :seen]), log_std.exp())


def with_truth(obs):
    return torch.cat([torch.from_numpy(obs), 0.1 * torch.from_numpy(envs.unwrapped.state())], 1)


@torch.no_grad()
def collect(state):
    """A rollout with its generalised advantage estimates, and the state that follows it."""
    steps = []
    for _ in range(ROLLOUT):
        choices, value = policy(state), critic(state)[:, 0]
        action = choices.sample()
        obs, reward, terminated, truncated, _ = envs.step(action.numpy())
        after, done = with_truth(obs), torch.tensor(terminated | truncated)
        # `after` is of the next episode, so where time ran out the last value stands in for it.
        future = torch.where(done, value * torch.tensor(~terminated), critic(after)[:, 0])
        error = 0.1 * torch.tensor(reward).float() + GAMMA * future - value
        steps.append((state, action, choices.log_prob(action).sum(1), value, error, done))
        state = after
    columns = map(torch.stack, zip(*steps, strict=True))
    states, actions, log_probs, values, advantages, dones = columns
    for t in reversed(range(ROLLOUT - 1)):
        advantages[t] += GAMMA * LAMBDA * ~dones[t] * advantages[t + 1]
    rollout = states, actions, log_probs, advantages, values + advantages
    return [each.flatten(0, 1) for each in rollout], state


def update(states, actions, log_probs, advantages, returns):
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    ratio = (policy(states).log_prob(actions).sum(1) - log_probs).exp()
    gain = torch.min(ratio * advantages, ratio.clamp(1 - CLIP, 1 + CLIP) * advantages)
    optimiser.zero_grad()
    (0.5 * (critic(states)[:, 0] - returns) ** 2 - gain).mean().backward()
    optimiser.step()


class Trained:
    def __init__(self, scenario, map):
        self.flatten = trackenv.Flattener(scenario)

    def reset(self, seed=None, map=None): ...

    def act(self, obs):
        return actor(torch.from_numpy(self.flatten(obs))).detach().numpy()


state = with_truth(envs.reset(seed=1_000_000)[0])  # far from the seeds that score it
for _ in range(STEPS // (ENVS * ROLLOUT)):
    rollout, state = collect(state)
    for _ in range(EPOCHS):
        for rows in torch.randperm(ENVS * ROLLOUT).split(BATCH):
            update(*(each[rows] for each in rollout))

agents = {"mine": Trained, "pursuit": "pursuit"}
print(trackenv.compare(agents, map="random", episodes=EPISODES, jobs=1))
