"""The `follow` settings that a robot can keep to."""

import math

from trackenv.compiled import Records, entry, load, pack
from trackenv.errors import ParameterError
from trackenv.models.robot import Velocity
from trackenv.safety.constraints import HALTING
from trackenv.safety.margins import ShieldSettings, shield_settings_of
from trackenv.safety.stopping import stop_of
from trackenv.safety.strict import following_distance
from trackenv.scenario.parameters import FollowSettings, Scenario

NEAR_EDGE, FAR_EDGE = 0.08, 0.15  # of the camera's depth, in which a target is soon out of range
_SIDE_EDGE = 0.2  # [rad]


def distance_range(scenario: Scenario) -> tuple[float, float]:
    """[m] between centres: where the camera has a view, and the shield lets the robot keep pace."""
    sensor, settings = scenario.sensor, shield_settings_of(scenario)
    depth = sensor.max_range - sensor.min_range
    room = _least_distance(pack(settings), min(scenario.target.max_speed, scenario.robot.max_speed))
    return max(sensor.min_range + NEAR_EDGE * depth, room), sensor.max_range - FAR_EDGE * depth


@entry
def _least_distance(records: Records[ShieldSettings], speed: float) -> float:
    settings = load(ShieldSettings, records[0])
    if settings.strict:
        return following_distance(settings, speed)
    way = stop_of(settings.limits, Velocity(speed, 0.0, 0.0), settings.dt).way.real
    return settings.limits.reach + settings.person_radius + max(way - speed * HALTING, 0.0)


def check_obeyed(scenario: Scenario, agent: str, *obeyed: str) -> None:
    """Raise if the scenario has `follow` settings besides those that the agent keeps to."""
    usual = vars(FollowSettings())
    for name, value in vars(scenario.follow).items():
        if name not in obeyed and value != usual[name]:
            raise ParameterError(
                f"{agent} cannot keep to follow.{name} = {value!r}; leave it out, or use "
                "bpod-particle"
            )
    check_following(scenario)


def check_following(scenario: Scenario) -> None:
    follow, sensor = scenario.follow, scenario.sensor
    if follow == FollowSettings():
        return
    if not scenario.has_perception:
        raise ParameterError("follow.* needs a scenario with a scanner or people, such as person")
    low, high = distance_range(scenario)
    low, high = math.ceil(100 * low) / 100, math.floor(100 * high + 1e-6) / 100
    if follow.distance is not None and not low <= follow.distance <= high:
        remedy = f"give {low:g} to {high:g} m" if low <= high else "they leave no distance at all"
        raise ParameterError(
            f"follow.distance ({follow.distance:g} m) is more or less than the camera's range and "
            f"the robot's way to stop allow; {remedy}"
        )
    widest = math.pi if sensor.angle >= math.tau else max(0.5 * sensor.angle - _SIDE_EDGE, 0.0)
    if abs(follow.bearing) > widest:
        raise ParameterError(
            f"follow.bearing ({follow.bearing:.3g} rad) would put the target out of the camera's "
            f"view; give at most ±{widest:.2f}, or a sensor.angle of at least "
            f"{min(2 * (abs(follow.bearing) + _SIDE_EDGE) + 0.005, math.tau):.2f}"
        )
