"""stable-baselines3's PPO with a CNN, on pictures round the robot.

python examples/cnn.py [STEPS] [EPISODES]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import trackenv
from trackenv.sb3 import TrackingVecEnv

STEPS = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
EPISODES = int(sys.argv[2]) if len(sys.argv) > 2 else 50
TASK = {"map": "random", "motion": "flowing"}

grids = trackenv.GridVectorObservation(gym.make_vec("TargetTracking-v0", 32, **TASK), size=44)
envs = VecFrameStack(TrackingVecEnv(grids), 2)  # One picture shows no speed.
envs = VecNormalize(envs, norm_obs=False, gamma=0.9)
model = PPO(
    "CnnPolicy",
    envs,
    n_steps=32,
    batch_size=256,
    n_epochs=3,
    gamma=0.9,
    learning_rate=5e-4,
    policy_kwargs={"log_std_init": -0.7},
    seed=1_000_000,  # far from the seeds that score it
)
model.learn(STEPS)

# `compare` draws and stacks the pictures for the model, so others can play beside it.
print(trackenv.compare({"cnn": model, "pursuit": "pursuit"}, episodes=EPISODES, jobs=1, **TASK))
