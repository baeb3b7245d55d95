"""Under `NUMBA_DISABLE_JIT=1`, kernels are plain Python."""

import json
from pathlib import Path

import numpy as np

from support import python

PLAY = """
import json, gymnasium as gym, numpy as np, trackenv
from support import flat
numbers = []
for name, steps, arguments in (
    ("bpod", 3, {"motion": "hairpin"}),
    ("deterministic", 1, {"scenario": "linear"}),
    ("bpod-particle", 2, {"scenario": "indoor", "map": "random"}),
    ("pursuit", 4, {"motion": "evasive"}),
):
    env = gym.make("TargetTracking-v0", **arguments)
    agent, (obs, _) = trackenv.make_agent(name, env), env.reset(seed=1)
    agent.reset(seed=1, map=env.unwrapped.map)
    for _ in range(steps):
        result = env.step(agent.act(obs))
        obs = result[0]
        numbers += flat(result).tolist()
print(json.dumps(numbers))
"""
TRACE = """
import sys, gymnasium as gym, trackenv
env, seen = gym.make("TargetTracking-v0"), set()
sys.setprofile(lambda frame, *_: seen.add(frame.f_code.co_name))
env.reset(seed=0)
print("cast_rays" in seen)
"""
TESTS = Path(__file__).parents[1]


def test_the_env_and_the_planners_give_the_compiled_results():
    compiled, interpreted = (
        json.loads(python(PLAY, cwd=TESTS, NUMBA_DISABLE_JIT=off).stdout) for off in "01"
    )
    np.testing.assert_allclose(interpreted, compiled, atol=1e-6)


def test_a_tracer_sees_inside_kernels():
    assert python(TRACE, NUMBA_DISABLE_JIT="1").stdout == "True\n"
