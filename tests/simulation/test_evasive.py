import numpy as np
import pytest
import shapely

import trackenv
from support import make, solid
from trackenv.evaluation.episode import play


@pytest.mark.parametrize("scenario", ["unicycle", "linear", "indoor"])
def test_it_keeps_to_its_speed_and_out_of_obstacles(scenario):
    env = make(scenario=scenario, motion="evasive")
    env.reset(seed=1)
    path = np.array([env.step([0.1, -1])[4]["target"][:2] for _ in range(300)])
    speeds, top = np.hypot(*np.diff(path, axis=0).T) / 0.5, env.scenario.target.max_speed
    assert speeds.max() <= top + 1e-9 and speeds.mean() > 0.6 * top
    assert not shapely.LineString(path).intersects(solid(env.map)) and env.map.is_free(path).all()


def test_it_gets_behind_obstacles_more_than_other_targets_do():
    def hidden(motion):
        env = make(map="random", motion=motion)
        agent, crossed = trackenv.make_agent("bpod", env), []
        for seed in range(6):
            infos = [moment.info for moment in play(env, agent, seed)]
            sights = shapely.linestrings([[i["robot"][:2], i["target"][:2]] for i in infos])
            crossed += shapely.intersects(sights, solid(env.map)).tolist()
        return np.mean(crossed)

    assert hidden("evasive") > 0.03 + 3 * hidden("flowing")
