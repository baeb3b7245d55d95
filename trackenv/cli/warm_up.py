"""On a first run, compiling the planner in a second process while this one compiles the env."""

import subprocess
import sys

import numpy as np

from trackenv.compiled.cache import cache_root, is_compiled
from trackenv.compiled.threads import core_count
from trackenv.control.observation import WIDTH, Layout
from trackenv.control.registry import build_agent, is_built_in
from trackenv.envs.env import TargetTrackingEnv
from trackenv.geometry.map import Map
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.step import advance_episodes


def warm_up(agent: str, env: TargetTrackingEnv) -> None:
    if is_compiled(advance_episodes.__module__) or cache_root() is None or core_count() < 2:
        return
    if is_built_in(agent):
        quiet = subprocess.DEVNULL  # If it fails, this process compiles the planner and says why.
        with subprocess.Popen([sys.executable, "-m", __name__, agent], stdout=quiet, stderr=quiet):
            env.reset(seed=0)


if __name__ == "__main__":
    planner = build_agent(sys.argv[1], Scenario(), Map([-9, -9, 9, 9]))
    planner.act(Layout(Scenario()).observation(np.zeros(WIDTH)))
