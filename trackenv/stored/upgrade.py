"""Pickles of 58a5a8b and before, which hold each object's attributes and no version."""

import functools
import math
from typing import Any

import numpy as np

from trackenv.envs.env import TargetTrackingEnv
from trackenv.envs.vector import TargetTrackingVectorEnv
from trackenv.envs.wrappers import FlatObservation, FlatVectorObservation
from trackenv.observation.row import Layout
from trackenv.pickling import Data, Pickled
from trackenv.simulation.arena import MemoryLayout, section
from trackenv.simulation.simulator import Simulator
from trackenv.stored.first_release import simulator_from
from trackenv.stored.identity import carry_identity

# The column at which each entry of an observation began in a row.
_COLUMNS = {
    **{"robot": 0, "target_mean": 4, "target_cov": 7, "target_control": 16, "detected": 18},
    **{"steps_lost": 19, "measurement": 20, "rays": 23, "turn_rate": 55, "commands": 56},
    **{"target_unseen": 76, "people": 78, "guesses": 174, "detections": 302, "seen": 366},
    **{"scan": 398, "obstacle_count": 758, "obstacles": 759},
}
# What followed the observation. The rows of 74b7835 end sooner.
_OUTCOME = np.dtype(
    [(name, "f8") for name in ("reward", "visible", "failure", "truncated")]
    + [("true_robot", "f8", 4), ("true_target", "f8", 3)]
    + [(name, "f8") for name in ("shielded", "contact", "nearest_person", "mistaken", "others")]
    + [("hidden_by", "f8"), ("cost", "f8")]
)

_POSE = np.dtype([("position", "c16"), ("heading", "f8")])
_EQUIPMENT_74B7835 = np.dtype(
    [
        ("pose_error", _POSE),
        ("poses", [("true", _POSE), ("believed", _POSE)], 12),
        ("next_frame", "i8"),
        ("frame_due", "i8"),
        ("perception", "V162384"),
    ]
)
_SECTIONS_74B7835 = (
    "people past_people members equipment own_grid motion_state own_nodes own_points own_normals"
)


@functools.singledispatch
def restore(blank: Pickled, old: Data) -> None:
    """Fill an object from its old attributes. Most kinds have kept theirs."""
    if "_scene" not in old:  # A `Screen` stays blank, since its env draws anew.
        blank._restore(old)


@restore.register
def _env(env: TargetTrackingEnv, old: Data) -> None:
    if "_batch" in old:
        old["_simulator"] = simulator_from(*map(old.pop, ("_batch", "_scenario", "_map")))
        del old["_layout"]
        old["_series"] = old.get("_np_random") if old["_started"] else None
    env._restore(old | {"_screen": None, "_drawn": None})
    if old.get("_screen") is not None:
        _draw_anew(env)


@restore.register
def _vector_env(batch: TargetTrackingVectorEnv, old: Data) -> None:
    is_first_release = "_batch" in old
    if is_first_release:
        del old["_layout"]
        old["_ended"] = old["_batch"].episodes["restart"] != 0
        old["_series"] = old.get("_np_random")
        old["_simulator"] = simulator_from(*map(old.pop, ("_batch", "scenario", "_map")))
    batch._restore(old)
    if is_first_release and old["_started"]:  # It had no generator for each env to seed anew from.
        for env in batch.envs:
            env._series = env.np_random


@restore.register
def _flat_env(wrapper: FlatObservation, old: Data) -> None:
    if "_flatten" in old:
        old["_version"] = old.pop("_flatten").version
    wrapper._restore(old)


@restore.register
def _flat_vector_env(wrapper: FlatVectorObservation, old: Data) -> None:
    wrapper._restore({k: v for k, v in old.items() if k not in ("_flatten", "_scenarios")})


@restore.register
def _simulator(simulator: Simulator, old: Data) -> None:
    rows, variations, episodes = old["rows"], old["variations"], old["episodes"]
    shapes = Layout(variations[0].tasks[0].scenario).shapes
    ends = {key: _COLUMNS[key] + math.prod(shape) for key, shape in shapes.items()}
    old["observations"] = {key: rows[:, _COLUMNS[key] : end] for key, end in ends.items()}
    outcomes = rows[:, max(ends.values()) :]
    missing = _OUTCOME.itemsize // 8 - outcomes.shape[1]
    old["outcomes"] = np.pad(outcomes, ((0, 0), (0, missing))).view(_OUTCOME)[:, 0]
    is_74b7835 = "layouts" not in old
    if is_74b7835:
        old["layouts"] = [[_layout_of_74b7835(o.layout) for o in v.owners] for v in variations]
    simulator._restore(old)
    if is_74b7835:  # It kept the turn rate beside the robot, and an action as a complex number.
        simulator.episodes["robot"]["turn_rate"] = episodes["turn_rate"]
        commands, sent = simulator.episodes["commands"], episodes["commands"]
        commands["turn"], commands["throttle"] = sent.real, sent.imag
        return
    for i, (k, variant) in enumerate(episodes[["variation", "variant"]].tolist()):
        was = section(old["memory"][i], old["layouts"][k][variant], "perception")
        now = section(simulator.memory[i], simulator.owner_of(i).layout, "perception")
        for records in zip(was, now, strict=True):
            carry_identity(*records)


def _draw_anew(env: TargetTrackingEnv) -> None:
    """From the current step on, so the picture has no trails yet."""
    env._begin_picture(env._simulator.rows[env._index])
    screen: Any = env._screen
    screen._scene.truth.steps = env.elapsed_steps


def _layout_of_74b7835(now: MemoryLayout) -> MemoryLayout:
    """Its pickles do not say. Only `equipment` has changed since, and perception begins afresh."""
    layout, offset = {}, 0
    for name in _SECTIONS_74B7835.split():
        dtype, (_, length) = now[name]
        dtype = _EQUIPMENT_74B7835 if name == "equipment" else dtype
        layout[name] = dtype, (offset, length)
        offset += -(-length * dtype.itemsize // 16) * 16
    return layout
