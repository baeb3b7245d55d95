"""Why a robot that is following searches, or stands."""

import numpy as np

from trackenv.arrays import Observation
from trackenv.geometry.plane import as_points
from trackenv.live.watches import offset_of
from trackenv.observation.perceived import people_in
from trackenv.scenario.parameters import Scenario

UNSEEN, UNSIGHTED = 1.0, 5.0  # [s] by any sensor, or by the camera, before it is a search

_ROOM = 0.45  # [m] before the body, which the shield needs to let it set off
_AHEAD = [0, 1, -1]  # rays
_NEAR = 0.5  # of the camera's range, if no distance is asked for


def why_it_searches(seen: Observation, scenario: Scenario) -> str:
    unseen, unsighted = seen["target_unseen"]
    if unseen > UNSEEN:
        waits = ", so it waits where they were" * (scenario.follow.on_loss == "wait")
        return f"no sensor has had the person for {unseen:.0f} s{waits}"
    if unsighted > UNSIGHTED:
        return f"the camera has not seen the person for {unsighted:.0f} s"
    return "it is unsure which of the people it follows"


def why_it_stands(seen: Observation, scenario: Scenario, shielded: bool) -> tuple[str, bool]:
    """Also whether all is well: it has merely caught up."""
    reach, body = scenario.robot.radius + _ROOM, scenario.crowd.radius
    free, known = seen["rays"][_AHEAD].min(), seen["seen"][_AHEAD].min()
    distance = abs(offset_of(seen, complex(*seen["target_mean"][:2])))
    if known < reach < min(free, distance - 2 * body):
        return "no scanner has seen the floor ahead; check the scanner's transform and view", False
    wanted = scenario.follow.distance
    if distance < (wanted + _ROOM if wanted else _NEAR * scenario.sensor.max_range):
        return "it is near enough to the person", True
    others = np.array([offset_of(seen, each) for each in as_points(people_in(seen, 0.0)[:, :2])])
    if ((others.real > 0) & (abs(others) < reach + 2 * body)).any():
        return "someone is in the way", False
    if free < reach:
        return "an obstacle is in the way", False
    return "the shield finds no safe move" if shielded else "the agent asks for no move", False
