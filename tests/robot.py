"""A small robot and world for `LiveTracker`, built on shapely and sharing nothing with the env."""

import numpy as np
import shapely

import trackenv

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)
TICK = 0.05


class Constant:
    """An agent that always asks for the same."""

    def __init__(self, scenario, map, action=(0.0, 0.0)):
        self.action = action

    def reset(self, seed=None, map=None):
        pass

    def act(self, obs):
        return self.action


def disc(x, y, radius=0.25):
    return shapely.Point(x, y).buffer(radius, quad_segs=6)


def ranges_to(shapes, x, y, heading, angles=ANGLES):
    ranges = np.full(len(angles), np.inf)
    along = np.exp(1j * (heading + angles))[:, None]
    for shape in shapes:
        corners = np.array(shape.exterior.coords) @ [1, 1j] - complex(x, y)
        start, edge = corners[:-1], np.diff(corners)
        with np.errstate(all="ignore"):
            distance = (start.conj() * edge).imag / (along.conj() * edge).imag
            share = (start.conj() * along).imag / (along.conj() * edge).imag
        hits = np.where((distance > 0) & (share >= 0) & (share <= 1), distance, np.inf)
        ranges = np.minimum(ranges, hits.min(axis=1))
    return ranges


class Robot:
    """It obeys a step late, within the limits of `person`. `people(t)` gives their positions."""

    def __init__(self, agent=Constant, walls=(), people=lambda t: [(3, 0)], epoch=0.0, **options):
        self.tracker = trackenv.LiveTracker(agent=agent, **options)
        self.walls, self.people, self.epoch, self.t = list(walls), people, epoch, 0.0
        self.opaque = shapely.Polygon()  # The camera sees through all else.
        self.state, self.sent = np.zeros(5), [(0.0, 0.0)]
        self.body, self.likeness = lambda x, y: [disc(x, y)], lambda i: 0.7 if i == 0 else 0.3

    def send(self, odometry=True, scan=True, camera=True):
        t, (x, y, heading), people = self.epoch + self.t, self.state[:3], self.people(self.t)
        if odometry:
            self.tracker.add_odometry(t, self.state)
        if scan:
            shapes = self.walls + [part for person in people for part in self.body(*person)]
            self.tracker.add_scan(t, ANGLES, ranges_to(shapes, x, y, heading))
        if camera:
            offsets = [complex(a - x, b - y) * np.exp(-1j * heading) for a, b in people]
            seen = [(i, z) for i, z in enumerate(offsets) if abs(z) < 6 and abs(np.angle(z)) < 0.78]
            sights = [shapely.LineString([(x, y), person]) for person in people]
            seen = [(i, z) for i, z in seen if not self.opaque.intersects(sights[i])]
            self.tracker.add_detections(t, [[z.real, z.imag, self.likeness(i)] for i, z in seen])

    def run(self, seconds, **sensors):
        """Gives the last command."""
        for _ in range(round(seconds / 0.1)):
            self.send(**sensors)
            self.sent.append(self.tracker.command(self.epoch + self.t))
            for _ in range(2):
                gap = self.sent[-2] - self.state[3:]
                self.state[3:] += np.clip(gap, [-2 * TICK, -4 * TICK], [1.5 * TICK, 4 * TICK])
                _, _, heading, speed, turn_rate = self.state
                self.state[:3] += (
                    TICK * np.r_[speed * np.cos(heading), speed * np.sin(heading), turn_rate]
                )
            self.t = round(self.t + 0.1, 6)
        return self.sent[-1]

    def follow(self, xy=None):
        self.tracker.follow(self.epoch + self.t, xy)
        return self

    @property
    def obstacles(self):
        obs = self.tracker.observation
        return obs["obstacles"][: int(obs["obstacle_count"][0])]

    @property
    def tracks(self):
        people = self.tracker.observation["people"]
        return people[people[:, 7] > 0]
