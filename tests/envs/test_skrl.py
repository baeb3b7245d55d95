import gymnasium as gym
import numpy as np
import pytest
import torch
from skrl.agents.torch.ppo import PPO
from skrl.envs.wrappers.torch import wrap_env
from skrl.memories.torch import RandomMemory
from skrl.trainers.torch import SequentialTrainer
from skrl.utils.model_instantiators.torch import deterministic_model, gaussian_model

import trackenv


@pytest.mark.filterwarnings("ignore:.*render")
@pytest.mark.parametrize("is_flat", [False, True])
def test_skrl_trains_a_critic_on_each_envs_true_state(is_flat):
    native = gym.make_vec("TargetTracking-v0", 3, steps=10)
    envs = wrap_env(trackenv.FlatVectorObservation(native) if is_flat else native)
    envs.reset()
    assert envs.state().shape == (3, 104) and np.array_equal(envs.state(), native.state())

    spaces = {f"{k}_space": getattr(envs, f"{k}_space") for k in ("observation", "state", "action")}

    def model(make, source, output):
        network = [{"name": "net", "input": source, "layers": [8], "activations": "tanh"}]
        return make(**spaces, network=network, output=output)

    models = {
        "policy": model(
            gaussian_model, "OBSERVATIONS" + '["rays"].float()' * (not is_flat), "ACTIONS"
        ),
        "value": model(deterministic_model, "STATES", "ONE"),
    }
    for role, each in models.items():
        each.init_state_dict(role=role)
    settings = {"rollouts": 8, "experiment": {"write_interval": 0, "checkpoint_interval": 0}}
    memory = RandomMemory(memory_size=8, num_envs=3)
    agent = PPO(models=models, memory=memory, cfg=settings, **spaces)
    weights = next(models["value"].parameters())
    before = weights.detach().clone()
    run = {"timesteps": 24, "close_environment_at_exit": False}
    SequentialTrainer(env=envs, agents=agent, cfg=run).train()
    assert weights.shape == (8, 104) and weights.isfinite().all()
    assert not torch.equal(weights, before)
