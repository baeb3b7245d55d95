"""What a body is and does can be read from the picture."""

import numpy as np
import pygame
import pytest
import shapely
from pytest import approx

from support import make, standing
from trackenv import Map, load_scenario
from trackenv.bodies import BODIES
from trackenv.rendering import palette
from trackenv.rendering.scene import Scene
from trackenv.rendering.view import View, pixels_of

BOX = (3, 1), (-1, 1), (-1, -1), (3, -1)
PIXELS_A_METRE = 0.96 * 800 / 30


def picture_after(action, robot, sensor=None):
    """A function from a colour to where it is within 12 m, as x + iy in the robot's frame."""
    scenario = load_scenario("unicycle").replace(
        robot={"footprint": BOX} | robot, sensor=sensor or {}
    )
    env = make(scenario=scenario, map=Map([0, 0, 30, 30]), track=standing(28, 15))
    env.reset(seed=0, options={"robot": [15, 14, 1, 0]})
    obs, *_, info = env.step(action)
    scene, view = Scene(env.scenario, env.known_map, true_map=env.map), View()
    scene.advance(obs, info)
    frame, (x, y, heading) = pixels_of(view.draw(scene))[:, :960].astype(int), obs["robot"][:3]

    def places(colour):
        down, across = np.nonzero(abs(frame - pygame.Color(colour)[:3]).max(axis=2) < 4)
        found = complex(*view.place_of((0.5, 0.5))) + (across - 1j * down) / PIXELS_A_METRE
        local = (found - complex(x, y)) * np.exp(-1j * heading)
        return local[abs(local) < 12]

    return places, obs


def off_the_robot(places):
    gaps = shapely.distance(shapely.Polygon(BOX), shapely.points(places.real, places.imag))
    return places[gaps > 0.1]


@pytest.mark.parametrize("body", BODIES)
def test_the_footprint_is_drawn_to_scale_with_an_arrow_for_the_velocity(body):
    size = 2 + (body == "holonomic")
    places, _ = picture_after(np.zeros(size), {"body": body, "noise": [0, 0, 0, 0]})
    blue = places(palette.ROBOT)
    assert [min(blue.real), max(blue.real), *np.percentile(blue.imag, [0, 100])] == approx(
        [-1, 3, -1, 1], abs=0.1
    )
    places, obs = picture_after([0, 0.5, 1][:size], {"body": body})
    course = np.arctan2(obs.get("body", [0])[0], obs["robot"][3])
    assert np.angle(off_the_robot(places(palette.ROBOT)).mean()) == approx(course, abs=0.05)
    assert (course > 1) == (size == 3)


@pytest.mark.parametrize("steering", [-1, 0.5])
def test_steered_wheels_turn_with_the_arc(steering):
    robot = {"body": "car", "wheelbase": 2, "max_steering": 0.6}
    ink = picture_after([steering, 1], robot)[0](palette.INK)
    wheel = ink[abs(ink - (2 + 0.85j)) < 0.5]
    assert 0.5 * np.angle(((wheel - wheel.mean()) ** 2).sum()) == approx(0.6 * steering, abs=0.08)


def test_the_view_begins_at_the_mount_and_turns_with_the_head():
    sensor = {"mount": (2, 0.5, 0.5), "pan_rate": 2, "angle": 1}
    places, obs = picture_after([0, 0, 1], {}, sensor)
    seen = places(palette.SEEN_FLOOR) - (2 + 0.5j)
    assert obs["pan"] == approx(1) and len(seen) > 9999
    assert np.percentile(np.angle(seen), [0.1, 99.9]) == approx([1, 2], abs=0.03)
