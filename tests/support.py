"""Helpers that several test files share."""

import io
import os
import pickle
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import shapely
from hypothesis import strategies as st

import trackenv

DATA = Path(__file__).parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data sets are not here")


def make(**arguments):
    return gym.make("TargetTracking-v0", **arguments).unwrapped


def quiet(name="unicycle", **changes):
    """A scenario whose robot moves exactly as modelled, though its planner expects noise."""
    scenario = trackenv.load_scenario(name)
    noise = scenario.robot.noise
    return scenario.replace(robot={"noise": [0] * 4}, filter={"robot_noise": noise}).replace(
        **changes
    )


def standing(x, y, seconds=100):
    return trackenv.Track([0, seconds], [[x, y], [x, y]])


def box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def solid(map):
    return shapely.union_all([shapely.Polygon(piece) for piece in map.obstacles])


def wrapped(angle):
    return np.angle(np.exp(1j * np.asarray(angle)))


def flat(result):
    """Every number in a reset's or a step's result."""
    obs, *middle, info = result
    return np.hstack(
        [*(obs[k].ravel() for k in sorted(obs)), middle, info["robot"], info["target"]]
    )


def roll(env, steps, seed=0):
    actions = np.random.default_rng(seed).uniform(-1, 1, (steps, 2))
    return np.array([flat(env.step(action)) for action in actions])


def jacobian(function, x, h=1e-6):
    nudges = h * np.eye(len(x))
    return np.array([(function(x + d) - function(x - d)) / (2 * h) for d in nudges]).T


def python(code, cwd=None, **environment):
    """Run `code` in a new interpreter, and return the finished process."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        env={**os.environ, **environment},
        cwd=cwd,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done


def until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def timeless(comparison):
    return [row | {"plan_time": None} for row in comparison.episodes]


def documented(page, containing):
    """A block of Python from the docs."""
    text = (Path(__file__).parents[1] / "docs" / page).read_text(encoding="utf-8")
    blocks = (block.split("```")[0] for block in text.split("```python")[1:])
    return next(block for block in blocks if containing in block)


@st.composite
def convex_polygons(draw):
    """On a coarse grid, so that shared edges, parallel edges and touching corners are common."""
    point = st.tuples(st.integers(-12, 12), st.integers(-12, 12))
    hulls = st.lists(point, min_size=3, max_size=8).map(lambda p: shapely.MultiPoint(p).convex_hull)
    hull = shapely.orient_polygons(draw(hulls.filter(lambda h: h.area > 0)))
    return np.array(hull.exterior.coords[:-1]) / 3 + draw(point)


def names_in(pickled):
    """The functions and classes of the package that a pickle names."""
    found = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}:{name}")
            return super().find_class(module, name)

    Reader(io.BytesIO(pickled)).load()
    return {name for name in found if name.startswith("trackenv")}
