"""The memory arena of a task: its map, track, motion and people, laid out for the step kernel."""

import functools
from collections.abc import Hashable
from typing import Any, cast

import numpy as np

from trackenv.compiled import Span, address_of, in_python, span_of, zeros
from trackenv.compiled.records import Sections, dtype_of, example_of
from trackenv.compiled.streams import Stream
from trackenv.errors import ParameterError
from trackenv.formats.networks import Policy
from trackenv.geometry.map import NO_MAP, Map, world_of
from trackenv.geometry.plane import Points, as_points
from trackenv.geometry.slots import pieces_of, with_slots
from trackenv.geometry.world import EXAMPLE_WORLD, WALLS, Node, World
from trackenv.models.pose import Pose
from trackenv.models.robot import Controls, Robot
from trackenv.perception.state import Perception
from trackenv.simulation import filtering, perceiving, step
from trackenv.simulation.context import example_context
from trackenv.simulation.evader import LEARNED, pack_evader, shipped_evader, steer_evader
from trackenv.simulation.maps import drawn_map
from trackenv.simulation.maps.boxes import scatter_boxes
from trackenv.simulation.maps.furnished_map import map_with
from trackenv.simulation.maps.furniture import Furnishing, furnish, most_discs, slots_for
from trackenv.simulation.maps.spawn import spawn_points
from trackenv.simulation.motion.clearance_grid import fill_grid, grid_size, keep_region
from trackenv.simulation.motion.interface import (
    Memory,
    MotionEntries,
    TruePerson,
    entries_of,
    example_inputs,
    module_of,
)
from trackenv.simulation.motion.walking import wall_margin
from trackenv.simulation.people.crowd import CrowdMember, advance_crowd
from trackenv.simulation.people.recorded import others_of
from trackenv.simulation.rules import robot_of
from trackenv.simulation.sensors.equipment import HISTORY, Equipment
from trackenv.simulation.sensors.scanner import TimedBeams
from trackenv.simulation.sensors.spinning import cast_sweep
from trackenv.simulation.state import Arena, Crowd, Disc, MapEntries
from trackenv.simulation.task import Task

_AREA_PER_BOX = 200.0  # [m²] of the map for each unmapped box, at a `target.motion_scale` of 1
_MOST_BOXES = 200
_MOST_CELLS = 100_000_000  # of the grid on which people walk

MemoryLayout = dict[str, tuple[np.dtype[Any], tuple[int, int]]]  # each section's type and `Span`


def section(memory: Memory, layout: MemoryLayout, name: str) -> Any:
    """Part of an episode's memory, as an array."""
    dtype, (offset, length) = layout[name]
    return np.ndarray(length, dtype, memory, offset)


def arena_key(task: Task) -> Hashable:
    """Tasks with the same key can share an arena."""
    (scenario, map, track), target = task, task.scenario.target
    starts = scenario.robot.start, target.start, scenario.region
    replayed = track and (track.xy.tobytes(), track.heading.tobytes())
    shape = scenario.robot.radius, scenario.robot.footprint
    sizes = target.motion_scale, shape, target.radius, scenario.crowd.radius
    perceives = scenario.has_perception
    parts = scenario.people, scenario.map_knowledge, scenario.is_shielded, perceives
    others = track and scenario.people == "recorded" and (track.others.tobytes(), track.t[1])
    rough = scenario.furniture.densities, bool(scenario.scanner.spin_rate)
    return map, scenario.random_map, replayed, others, starts, target.motion, sizes, parts, rough


class ArenaOwner:
    """Checks a task against its map, and keeps the arrays that an `Arena` refers to."""

    def __init__(self, task: Task, steered: bool = False, evader: Policy | None = None) -> None:
        scenario, map, track = self.task = task
        learned = scenario.target.motion == LEARNED and not (steered or track)
        self._evader = pack_evader((evader or shipped_evader()) if learned else None)
        is_steered = steered or scenario.target.motion == LEARNED
        self._motion = "steered" if is_steered else scenario.target.motion
        self._scale = scale = scenario.target.motion_scale
        self._poses = zeros(Pose, len(track.t) if track else 0)
        if track:
            self._poses["position"], self._poses["heading"] = as_points(track.xy), track.heading
        self._recorded = others_of(task)
        self._walkers = 0 if scenario.people == "recorded" else scenario.people

        blank = drawn_map.KINDS[scenario.random_map].blank_world
        self.world: World = blank(scale) if map is None else world_of(map)
        self._mapped_nodes = len(self.world.nodes)
        if scenario.map_knowledge == "partial":
            self._add_boxes()
        self._add_furniture()
        self.true_map = map and self._with_unmapped(map, self._slots.bins, self._discs)
        self._spawns = np.empty(0, np.complex128)
        self.clearance = max(scale, 2.0 * scenario.robot.radius)
        if map is not None:
            self._check_starts(self._with_unmapped(map, self._slots.end, self._discs[:0]))
        self._grid = self._new_grid()
        self._lay_out_memory()

    @functools.cached_property
    def arena(self) -> Arena:
        """Asking for it compiles the parts that the task needs."""
        (scenario, map, track), context = self.task, example_context()
        robot, action = Robot(Pose(0j, 0.0), 0.0, 0.0), Controls(0.0, 0.0)
        crowd = zeros(CrowdMember, 0), example_inputs(), Crowd(0.0, 0.0, 0.0, 0.0, 0.0), robot, True
        estimator = perceiving if scenario.has_perception else filtering
        beams = TimedBeams(0.0, 0.0, np.zeros(0, complex), np.zeros(0), np.zeros(0, np.int64))
        spins = scenario.scanner.beams and scenario.scanner.spin_rate
        nodes, points, normals, bounds = self.world
        own = {name: Span(*span) for name, (_, span) in self.layout.items()}
        # A motion gets its state as bytes, since each kind has another record.
        state, (offset, _) = self.layout["motion_state"]
        own["motion_state"] = Span(offset, state.itemsize)
        return Arena(
            bounds,
            nodes=span_of(nodes),
            points=span_of(points),
            normals=span_of(normals),
            spawns=span_of(self._spawns),
            track=span_of(self._poses),
            recorded=span_of(self._recorded.ravel()),
            grid=span_of(self._grid),
            discs=span_of(self._discs),
            evader_numbers=span_of(self._evader.numbers),
            evader_widths=span_of(self._evader.widths),
            furniture=self._slots,
            known_nodes=0 if scenario.map_knowledge == "none" else self._mapped_nodes,
            motion_entries=MotionEntries(0, 0) if track else entries_of(self._motion),
            steer=address_of(steer_evader, context) if len(self._evader.widths) else 0,
            draw_map=0 if map else address_of(drawn_map.draw_map, context, EXAMPLE_WORLD),
            map_entries=MapEntries(0, 0, 0, 0, 0) if map else self._map_entries(),
            advance_crowd=address_of(advance_crowd, *crowd) if self._walkers else 0,
            observe=address_of(estimator.observe, context, robot.pose),
            cast_sweep=address_of(cast_sweep, context, beams) if spins else 0,
            shield=address_of(step.shielded, context, action) if scenario.is_shielded else 0,
            **own,
        )

    def own_world(self, memory: Memory) -> World:
        """The random map in an episode's memory."""
        names = "own_nodes", "own_points", "own_normals"
        nodes, points, normals = (section(memory, self.layout, name) for name in names)
        return World(nodes, points, normals, self.world.bounds)

    def map_in(self, memory: Memory) -> Map:
        if self.true_map is not None:
            return self.true_map
        pieces = pieces_of(self.own_world(memory), WALLS, self._slots.bins)
        return map_with(self.world.bounds, pieces, section(memory, self.layout, "own_discs"))

    def known_map_in(self, memory: Memory) -> Map:
        if self.task.scenario.map_knowledge == "none":
            return NO_MAP
        return self.task.map or Map(
            self.world.bounds, pieces_of(self.own_world(memory), WALLS, self._mapped_nodes)
        )

    def state_in(self, memory: Memory) -> Any:
        """The motion's state in an episode's memory, as an array of one record."""
        return section(memory, self.layout, "motion_state")

    def _lay_out_memory(self) -> None:
        perceives, drawn = self.task.scenario.has_perception, self.task.map is None
        self.others = self._walkers + self._recorded.shape[1]
        people, sections = perceives * (1 + self.others), Sections()
        contents: dict[str, tuple[Any, int]] = {
            "people": (TruePerson, people),  # first, for `Simulator.others`
            "past_people": (TruePerson, HISTORY * people),
            "members": (CrowdMember, self._walkers),
            "equipment": (Equipment, int(perceives)),
            "perception": (Perception, int(perceives)),
            "own_grid": (np.uint8, drawn * len(self._grid)),
            "motion_state": (module_of(self._motion).State, 1),
            "own_nodes": (Node, drawn * len(self.world.nodes)),
            "own_points": (complex, drawn * len(self.world.points)),
            "own_normals": (complex, drawn * len(self.world.normals)),
            "own_discs": (Disc, drawn * len(self._discs)),
        }
        self.layout: MemoryLayout = {
            name: (dtype_of(kind), (sections.add(kind, length).address, length))
            for name, (kind, length) in contents.items()
        }
        self.memory_size = sections.size

    def _map_entries(self) -> MapEntries:
        world, stream, kind = EXAMPLE_WORLD, example_of(Stream), self.task.scenario.random_map
        has_boxes = self._slots.pillars > self._mapped_nodes
        is_furnished = self._slots.end > self._slots.pillars
        return MapEntries(
            address_of(drawn_map.KINDS[kind].draw, world, stream, 1.0),
            address_of(scatter_boxes, world, 0, stream, 1.0, self._spawns) if has_boxes else 0,
            address_of(furnish, self._furnishing(self._spawns)) if is_furnished else 0,
            address_of(fill_grid, world, 1.0, self._grid) if len(self._grid) else 0,
            self._mapped_nodes,
        )

    def _add_boxes(self) -> None:
        """A random map gets new ones in each episode. A fixed map's are always the same."""
        (x0, y0, x1, y1), map = self.world.bounds, self.task.map
        count = min(round((x1 - x0) * (y1 - y0) / (_AREA_PER_BOX * self._scale**2)), _MOST_BOXES)
        self.world = with_slots(self.world, max(count, 1), 4)
        if map is None:
            return
        keep_free = np.concatenate([self._poses["position"], self._given_points()])
        stream = example_of(Stream)
        scatter_boxes(self.world, self._mapped_nodes, stream, self._scale, cast(Any, keep_free))

    def _add_furniture(self) -> None:
        """As with the boxes."""
        first = len(self.world.nodes)
        self._slots = slots = slots_for(self.task.scenario, self.world.bounds, first)
        self.world = with_slots(self.world, slots.end - slots.pillars, 4)
        self._discs = zeros(Disc, most_discs(slots))
        if self.task.map is not None and slots.end > slots.pillars:
            walked = self._poses["position"], self._recorded.ravel(), self._given_points()
            furnish(self._furnishing(np.concatenate(walked)))

    def _furnishing(self, keep_free: Any) -> Furnishing:
        scenario, stream, discs = self.task.scenario, example_of(Stream), cast(Any, self._discs)
        body = max(scenario.robot.radius, scenario.target.radius)
        return Furnishing(self.world, self._slots, discs, stream, self._scale, body, keep_free)

    def _with_unmapped(self, map: Map, nodes: int, discs: Any) -> Map:
        """A fixed map, with the world's pieces up to node `nodes`, and these discs."""
        added = pieces_of(self.world, self._mapped_nodes, nodes)
        return map_with(map.bounds, [*map.obstacles, *added], discs) if added or len(discs) else map

    def _given_points(self) -> Points:
        scenario = self.task.scenario
        given = scenario.region, scenario.target.start, scenario.robot.start
        return np.array([complex(*each[:2]) for each in given if each], np.complex128)

    def _new_grid(self) -> Memory:
        (scenario, map, track), bounds = self.task, self.world.bounds
        if not (self._walkers or (self._motion == "walking" and not track)):
            return np.zeros(0, np.uint8)
        columns, rows = in_python(grid_size)(bounds, self._scale)
        if columns * rows > _MOST_CELLS:
            raise ParameterError(
                f"people would walk on a grid of {columns:,} × {rows:,} cells, and the limit is "
                f"{_MOST_CELLS:,}; raise target.motion_scale ({self._scale:g}), or crop the map"
            )
        cells = np.zeros(columns * rows, np.uint8)
        if map is not None:
            fill_grid(self.world, self._scale, cells)
            radii = scenario.target.radius, scenario.robot.radius
            margin = in_python(wall_margin)(*radii, self._scale)
            known = np.concatenate([self._poses["position"], self._given_points(), self._spawns])
            keep_region(cells, bounds, self._scale, margin, known[0])
        return cells

    def _check_starts(self, map: Map) -> None:
        scenario, _, track = self.task
        if scenario.robot.start:
            robot_of(scenario.robot.start, scenario, map)
        at_start = np.inf
        if scenario.target.start:
            x, y, _ = scenario.target.start
            at_start = map.clearance([x, y], 2 * self.clearance)
            if at_start <= 0:
                raise ParameterError(f"target.start ({x:g}, {y:g}) is not in the map's free space")
        if track is None:
            within = next(((p.real, p.imag) for p in self._given_points().tolist()), None)
            self._spawns, self.clearance = spawn_points(
                map, self._scale, scenario.robot.radius, within
            )
        self.clearance = min(self.clearance, 0.9 * at_start)
