"""A task's map, track and motion, laid out for the step kernel."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from trackenv.compiled import span_of, zeros
from trackenv.compiled.records import Sections, section_of
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map, world_of
from trackenv.geometry.plane import as_points
from trackenv.geometry.world import Node, World
from trackenv.models.pose import Pose
from trackenv.simulation import random_map
from trackenv.simulation.motion.interface import Memory, Mover, module_of, mover_of
from trackenv.simulation.rules import robot_of
from trackenv.simulation.spawn import spawn_points
from trackenv.simulation.state import Arena
from trackenv.simulation.task import Task


def arena_key(task: Task) -> Hashable:
    """Tasks with the same key can share an arena."""
    (scenario, map, track), target = task, task.scenario.target
    starts = scenario.robot.start, target.start
    replayed = track and (track.xy.tobytes(), track.heading.tobytes())
    return map, replayed, starts, target.motion, target.motion_scale, scenario.robot.radius


class ArenaOwner:
    """Checks a task against its map, and keeps the arrays that an `Arena` refers to."""

    def __init__(self, task: Task, steered: bool = False) -> None:
        scenario, map, track = self.task = task
        self._motion = "steered" if steered else scenario.target.motion
        scale = scenario.target.motion_scale
        self.world = random_map.blank_world(scale) if map is None else world_of(map)
        self._spawns = np.empty(0, np.complex128)
        self.clearance = max(scale, 2.0 * scenario.robot.radius)
        if map is not None and track is None:
            self._spawns, self.clearance = spawn_points(map, scale, scenario.robot.radius)
        if map is not None:
            self._check_starts(map)
        self._poses = zeros(Pose, len(track.t) if track else 0)
        if track:
            self._poses["position"], self._poses["heading"] = as_points(track.xy), track.heading

        sections, drawn = Sections(), map is None
        self.motion_state = sections.add(np.uint8, zeros(module_of(self._motion).State, 1).nbytes)
        self._own = (
            sections.add(Node, drawn * len(self.world.nodes)),
            sections.add(complex, drawn * len(self.world.points)),
            sections.add(complex, drawn * len(self.world.normals)),
        )
        self.memory_size = sections.size

    @functools.cached_property
    def arena(self) -> Arena:
        """Asking for it compiles the task's motion and its random map."""
        _, map, track = self.task
        shared = [span_of(array) for array in (*self.world[:3], self._spawns, self._poses)]
        mover = Mover(0, 0) if track else mover_of(self._motion)
        draw_map = random_map.address() if map is None else 0
        bounds, state = self.world.bounds, self.motion_state
        return Arena._make((bounds, *shared, mover, draw_map, state, *self._own))

    def own_world(self, memory: Memory) -> World:
        """The random map in an episode's memory."""
        nodes, points, normals = (
            section_of(memory, layout, span)
            for layout, span in zip((Node, complex, complex), self._own, strict=True)
        )
        return World(nodes, points, normals, self.world.bounds)

    def map_in(self, memory: Memory) -> Map:
        return self.task.map or random_map.map_of(self.own_world(memory))

    def state_in(self, memory: Memory) -> Any:
        """The motion's state in an episode's memory, as an array of one record."""
        state = module_of(self._motion).State
        return section_of(memory, state, self.motion_state._replace(length=1))

    def _check_starts(self, map: Map) -> None:
        scenario = self.task.scenario
        if scenario.robot.start:
            robot_of(scenario.robot.start, scenario, map)
        if scenario.target.start:
            x, y, _ = scenario.target.start
            room = map.clearance([x, y], 2 * self.clearance)
            if room <= 0:
                raise ParameterError(f"target.start ({x:g}, {y:g}) is not in the map's free space")
            self.clearance = min(self.clearance, 0.9 * room)
