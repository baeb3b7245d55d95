"""Every body in closed loop, on a base that takes velocities and shares nothing with the env."""

import numpy as np
import pytest
import shapely
from pytest import approx
from robot import ANGLES, Constant, disc, ranges_to

import trackenv
from trackenv.bodies import BODIES

BOX = ((0.6, 0.25), (-0.1, 0.25), (-0.1, -0.25), (0.6, -0.25))
WHEELBASE, STEERING, TICK = 0.4, 0.6, 0.02
TIGHTEST = np.tan(STEERING) / WHEELBASE
ROBOTS = {name: {"robot": {"body": name}} for name in BODIES}
ROBOTS |= {
    f"long {name}": {
        "robot": {"body": name, "footprint": BOX},
        "sensor": {"mount": (0.5, 0.1, 0.2)},
    }
    for name in BODIES
}


class Base:
    """It obeys a step late. `odometry(state)` is what it reports of its six numbers."""

    def __init__(self, settings, agent=Constant, walls=(), person=lambda t: 3 + 0j, **options):
        car = {"wheelbase": WHEELBASE, "max_steering": STEERING}
        self.scenario = trackenv.load_scenario("person").replace(robot=car).replace(**settings)
        self.tracker = trackenv.LiveTracker(self.scenario, agent=agent, **options)
        self.body, self.walls, self.person = self.scenario.robot.body, list(walls), person
        self.place, self.heading, self.velocity, self.t = 0j, 0.0, np.zeros(3), 0.0
        self.sent, self.clearance, self.stuck = [np.zeros(3)], np.inf, False
        self.odometry = lambda state: state[: 5 + (self.body == "holonomic")]
        self.tracker.follow(0, [person(0).real, person(0).imag])

    def local(self, place):
        return (place - self.place) * np.exp(-1j * self.heading)

    def run(self, seconds):
        """Gives the last command."""
        for _ in range(round(seconds / 0.1)):
            self.sense()
            command = self.tracker.command(self.t)
            assert len(command) == 2 + (self.body == "holonomic")
            if self.body == "car":
                assert abs(command[1]) <= TIGHTEST * abs(command[0]) + 1e-9
            self.sent.append(np.r_[command, 0][:3])
            for _ in range(5):
                self.move(self.sent[-2])
            self.t = round(self.t + 0.1, 6)
        return command

    def sense(self):
        (x, y), person = (self.place.real, self.place.imag), self.person(self.t)
        self.tracker.add_odometry(self.t, self.odometry([x, y, self.heading, *self.velocity]))
        shapes = [*self.walls, disc(person.real, person.imag)]
        self.tracker.add_scan(self.t, ANGLES, ranges_to(shapes, x, y, self.heading))
        *eye, yaw = self.scenario.sensor.mount
        seen = self.local(person)
        sight = (seen - complex(*eye)) * np.exp(-1j * yaw)
        in_view = abs(sight) < 6 and abs(np.angle(sight)) < 0.78
        self.tracker.add_detections(self.t, [[seen.real, seen.imag, 0.7]] * int(in_view))

    def move(self, command):
        gap = command - self.velocity
        self.velocity += np.clip(
            gap, [-2 * TICK, -4 * TICK, -1.5 * TICK], np.r_[1.5, 4, 1.5] * TICK
        )
        if self.body == "car":
            self.velocity[1] = np.clip(
                self.velocity[1], *np.r_[-1, 1] * TIGHTEST * abs(self.velocity[0])
            )
        self.velocity *= not self.stuck
        speed, turn_rate, lateral_speed = self.velocity
        self.place += TICK * complex(speed, lateral_speed) * np.exp(1j * self.heading)
        self.heading += TICK * turn_rate
        outline = disc(self.place.real, self.place.imag)
        if corners := self.scenario.robot.footprint:
            corners = self.place + np.dot(corners, [1, 1j]) * np.exp(1j * self.heading)
            outline = shapely.Polygon(np.c_[corners.real, corners.imag])
        self.clearance = min([self.clearance, *shapely.distance(outline, self.walls)])


def sliding(**options):
    return Base(ROBOTS["holonomic"], action=(0, 0, 1), **options)


@pytest.mark.parametrize("name", ROBOTS)
def test_it_follows_someone_round_a_bend(name):
    def person(t):
        return 3 + 4j - 4j * np.exp(0.15j * t)

    base = Base(ROBOTS[name], "pursuit", [shapely.box(2, 3, 4, 5)], person)
    base.run(16)
    mean = complex(*base.tracker.observation["target_mean"][:2])
    assert base.tracker.status == "tracking" and abs(mean - person(15.9)) < 0.2
    assert abs(base.local(person(16))) < 3.2 and base.heading > 1.5 and base.clearance > 0


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize("action", [(0, 1, 0), (0.3, 1, 1), (-1, 1, -1)])
def test_a_reckless_agent_hits_no_wall(name, action):
    walls = [
        shapely.box(*b) for b in [(3, -2, 4, 2), (-3, -2, -2, 2), (-3, 1, 4, 2), (-3, -2, 4, -0.9)]
    ]
    action = action[: 2 + ("holonomic" in name)]
    base = Base(ROBOTS[name], walls=walls, person=lambda t: 5 + 0j, action=action)
    base.run(4.5)
    assert 0 < base.clearance < 0.55


@pytest.mark.parametrize(
    "odometry",
    [lambda s: s, lambda s: s[:5], lambda s: [*s[:5], 0], lambda s: [*s[:5], -s[5]]],
    ids=["given", "missing", "zero", "negated"],
)
def test_it_knows_its_lateral_speed_and_stops_clear_of_a_wall_beside_it(odometry):
    base = sliding(walls=[shapely.box(-9, 6, 9, 7)], person=lambda t: 5 + 1j * min(t, 4))
    base.odometry = odometry
    base.run(3)
    assert base.tracker.observation["body"][0] == approx(base.velocity[2], abs=0.2)
    assert base.velocity[2] > 0.6
    base.run(7)
    assert 0 < base.clearance < 0.4


def test_a_speed_limit_bounds_the_size_of_the_velocity():
    base = Base(ROBOTS["holonomic"], person=lambda t: 5 + t + 1j * t, action=(0, 1, 1))
    assert np.hypot(*base.run(2)[::2]) > 1
    base.tracker.configure(speed_limit=0.4)
    base.run(1)
    speed, _, lateral_speed = base.run(1)
    assert np.hypot(speed, lateral_speed) == approx(0.4) and min(speed, lateral_speed) > 0.1
    assert np.hypot(*np.transpose(base.sent[-10:])[::2]).max() < 0.4 + 1e-9


def test_a_car_under_a_speed_limit_keeps_to_arcs_that_it_can_drive():
    base = Base(ROBOTS["car"], action=(1, 1))
    base.run(2)
    base.tracker.configure(speed_limit=0.1)
    assert base.run(2) == approx((0.1, 0.1 * TIGHTEST))


def test_wheels_that_do_not_slide_are_noticed():
    free, stuck = sliding(), sliding()
    stuck.stuck = True
    assert free.run(3)[2] > 0.5 and stuck.run(3) == (0, 0, 0) and stuck.tracker.status == "blocked"


@pytest.mark.parametrize(
    "halt",
    [
        lambda base: base.tracker.stop(),
        lambda base: base.tracker.pause(),
        lambda base: base.tracker.configure(speed_limit=0),
        lambda base: setattr(base.tracker.agent, "action", (0, 1)),
        lambda base: setattr(base, "sense", lambda: None),
    ],
    ids=["stop", "pause", "no speed", "a short action", "silence"],
)
def test_every_standstill_zeroes_all_parts(halt):
    base = Base(ROBOTS["holonomic"], action=(0.1, 0.2, 1))
    assert all(base.run(1)) and base.tracker.command(np.nan) == (0, 0, 0)
    halt(base)
    assert base.run(0.7) == (0, 0, 0)


def test_a_camera_that_looks_back_takes_detections_in_the_robots_frame():
    base = Base({"sensor": {"mount": (-0.2, 0.1, np.pi)}}, person=lambda t: -3 + 1j)
    base.tracker.follow(0)
    base.run(5)
    seen = base.tracker.observation
    assert base.tracker.status == "tracking" and seen["target_mean"] == approx([-3, 1], abs=0.05)
    assert seen["detections"][0, :2] == approx([-3, 1])


def test_a_depth_camera_frees_only_the_floor_that_it_faces():
    scenario = trackenv.load_scenario("person").replace(sensor={"mount": (0, 0.2, np.pi / 2)})
    tracker = trackenv.LiveTracker(scenario, agent=Constant)
    for t in np.arange(5) / 10:
        tracker.add_odometry(t, np.zeros(5))
        tracker.add_points(t, np.c_[np.linspace(-1, 1, 100), np.full(100, 2)])
        tracker.command(t)
    seen = tracker.observation
    ahead, left, behind, right = seen["seen"][:: len(seen["seen"]) // 4]
    assert left == approx(2, abs=0.3) and ahead == behind == right < 1  # It starts on free floor.
    assert seen["obstacles"][: int(seen["obstacle_count"][0]), 1] == approx(2, abs=0.1)


def test_a_head_is_refused_by_name():
    with pytest.raises(trackenv.errors.ParameterError, match=r"head.*sensor\.pan_rate"):
        Base({"sensor": {"pan_rate": 2}})


@pytest.mark.parametrize(
    ("section", "key", "value"), [("robot", "body", "car"), ("sensor", "pan_rate", 1)]
)
def test_the_papers_tracker_refuses_what_it_cannot_command(section, key, value):
    scenario = trackenv.load_scenario("unicycle").replace(**{section: {key: value}})
    with pytest.raises(trackenv.errors.ParameterError, match=rf"^Tracker .*{section}\.{key}"):
        trackenv.Tracker(scenario, trackenv.Map([-9, -9, 9, 9]), "pursuit")


def test_the_papers_tracker_reads_from_the_mount():
    settings = {"sensor": {"mount": (0.5, 0, np.pi / 2)}, "robot": {"footprint": BOX}}
    scenario = trackenv.load_scenario("linear").replace(**settings)
    tracker = trackenv.Tracker(scenario, trackenv.Map([-9, -9, 9, 9]), "pursuit")
    tracker.reset([0, 4], np.eye(2))
    for _ in range(20):
        tracker.step([0, 0, 0, 0], [5, 0], [0, 0])
    assert tracker.observation["target_mean"] == approx([0.5, 5], abs=0.1)
