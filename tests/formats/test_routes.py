import numpy as np
import shapely

import trackenv
from support import solid
from trackenv.simulation.task import Setup


def test_the_second_route_has_several_sharp_turns_near_obstacles():
    route, walls = trackenv.load_track("several-turns"), solid(trackenv.load_map("clutter"))
    moves = np.diff(route.xy @ [1, 1j])
    turns = np.degrees(np.abs(np.angle(moves[1:] / moves[:-1])))
    corners = shapely.points(route.xy[1:-1][turns > 15])
    assert route.xy[0].tolist() == [28, 9] and route.speeds().max() < 2
    assert len(corners) == (turns > 70).sum() == 6 and shapely.distance(corners, walls).max() < 3
    assert shapely.LineString(route.xy).distance(walls) > 1.1


def test_choosing_it_keeps_the_papers_start():
    usual = Setup("linear", None, None, None, 1.0)
    first, second = usual.task(), usual._replace(vary={"target.route": ["several-turns"]}).task()
    assert np.allclose(second.track.xy, trackenv.load_track("several-turns").xy)
    assert second.scenario == first.scenario.replace(steps=len(second.track.t) - 1)
    assert first.scenario.steps == 424
