"""How each future of the target lies from the sensor, on a rollout. Several critics go by it."""

import math

import numpy as np

from trackenv.compiled import kernel, load, scratch
from trackenv.geometry.plane import Box, clamp, direction, dot, norm, rough_angle, rough_unit
from trackenv.geometry.shadows import shade
from trackenv.geometry.world import World
from trackenv.models.pose import Pose
from trackenv.models.sensor import Sensor, in_bounds, in_own_view, measure, sensor_pose

from ..planning.distance_field import detour_at, free_range, lookahead_along
from .problem import MAX_FUTURES, SECTORS, ForecastStep, Problem, RolloutPoint, View

_DIRECTIONS = np.exp(1j * math.tau * np.arange(SECTORS) / SECTORS)


@kernel
def look(problem: Problem, world: World, k: int, point: RolloutPoint, out: View) -> None:
    """From the point at the end of step k."""
    pose, detour = point.robot.pose, 0.0
    eye, heading = sensor_pose(load(Sensor, problem.model.sensor), pose, point.robot.pan)
    facing = point.facing if heading == pose.heading else rough_unit(heading)
    forecast, step = problem.forecast, problem.forecast.steps[k + 1]
    offsets, out.position, out.eye = scratch(complex, MAX_FUTURES), pose.position, eye
    for i in range(forecast.futures):  # It has no branch and no sum, so that it vectorises.
        offsets[i] = step.futures[i] - eye
        out.distances[i] = distance = norm(offsets[i]) + 1e-12
        out.cosines[i], out.clear[i] = dot(offsets[i], facing) / distance, 1.0
    if problem.field.cell == 0.0:
        box, reach = step.box, problem.model.sensor.max_range
        near = Box(
            clamp(box.xmin, eye.real - reach, eye.real),
            clamp(box.ymin, eye.imag - reach, eye.imag),
            clamp(box.xmax, eye.real, eye.real + reach),
            clamp(box.ymax, eye.imag, eye.imag + reach),
        )
        shade(world, eye, near, offsets, out.clear)
    elif not forecast.overlooks:
        for i in range(forecast.futures):
            out.clear[i] = _clear_in_field(problem, step, i, -offsets[i], out.distances[i])
        detour = detour_at(problem.field, pose.position)
    if problem.model.sensor.own.sees:
        _hide_blind_spots(problem, step, Pose(eye, heading), out)
    distance, cosine, in_sight = 0.0, 0.0, 0.0
    for i in range(forecast.followed):
        distance, cosine = distance + out.distances[i], cosine + out.cosines[i]
    for i in range(forecast.futures):
        in_sight += out.clear[i]
    if problem.model.robot.pan_rate > 0.0:  # A head faces the target anyway, and the body may not.
        cosine = forecast.followed * dot(direction(step.centre - pose.position), point.facing)
    out.distance, out.cosine = distance / forecast.followed, cosine / forecast.followed
    out.in_sight = in_sight / forecast.futures
    out.onwards = 0.0
    if problem.field.cell and out.in_sight < 1.0:
        ahead = lookahead_along(problem.field, pose.position, 0.45 * problem.length_scale)
        out.onwards = dot(direction(ahead - pose.position), point.facing)
    out.way = out.distance + problem.constants.detours * detour


@kernel
def _hide_blind_spots(problem: Problem, step: ForecastStep, camera: Pose, out: View) -> None:
    """What a sensor's own view leaves out of the sector counts as behind a wall."""
    sensor = load(Sensor, problem.model.sensor)
    for i in range(problem.forecast.futures):
        exact = measure(camera, Pose(step.futures[i], camera.heading))
        if in_bounds(sensor, exact) and not in_own_view(sensor, exact):
            out.clear[i] = 0.0


@kernel
def _clear_in_field(
    problem: Problem, step: ForecastStep, i: int, offset: complex, distance: float
) -> float:
    """Whether future i sees as far as `offset`, blended between the two nearest directions."""
    place, clear = rough_angle(offset) * (SECTORS / math.tau) + SECTORS, 0.0
    for side in range(2):
        sector = (int(place) + side) & (SECTORS - 1)
        if step.ranges[i][sector] < 0.0:
            along, reach = _DIRECTIONS[sector], problem.forecast.reach
            step.ranges[i][sector] = np.float32(
                free_range(problem.field, step.futures[i], along, reach)
            )
        clear += (1.0 - abs(place - int(place) - side)) * (step.ranges[i][sector] > distance)
    return clear
