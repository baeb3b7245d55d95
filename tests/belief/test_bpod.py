import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.special import log_ndtr

from support import box, solid, wrapped
from trackenv import Map, TrackEnvError, detection_probability, load_map, load_scenario
from trackenv.belief.arrays import belief_of
from trackenv.belief.bpod import log_in_convex_subset, log_in_sector, nearest_face
from trackenv.belief.possdf import Gaussian, log_probability_positive
from trackenv.scenario.model import model_of

SCENARIO, ROBOT_COV = load_scenario("linear"), np.diag([4e-3, 4e-3, 4e-4, 4e-4])
SENSOR = model_of(SCENARIO).sensor


def monte_carlo(rng, obstacles, robot, target, cov, n=3000):
    robots, targets = (
        rng.multivariate_normal(robot, ROBOT_COV, n),
        rng.multivariate_normal(target, cov, n),
    )
    offset = (targets - robots[:, :2]) @ [1, 1j]
    inside = (abs(abs(offset) - 6) <= 4) & (
        abs(wrapped(np.angle(offset) - robots[:, 2])) <= np.pi / 3
    )
    lines = shapely.linestrings(np.stack([robots[:, :2], targets], axis=1)[inside])
    return (~shapely.intersects(obstacles, lines)).sum() / n


def test_the_bpod_is_close_to_monte_carlo_where_it_is_uncertain():
    rng, map, errors = np.random.default_rng(0), load_map("clutter"), []
    obstacles = solid(map)
    shapely.prepare(obstacles)
    while len(errors) < 100:
        robot = rng.uniform([0, 0, -3, 0], [60, 50, 3, 4])
        target, cov = robot[:2] + rng.normal(0, 5, 2), np.diag(rng.uniform(0.05, 1, 2))
        if map.is_free([robot[:2], target]).all():
            truth = monte_carlo(rng, obstacles, robot, target, cov)
            if 0.05 < truth < 0.95:
                errors.append(
                    detection_probability(SCENARIO, map, robot, ROBOT_COV, target, cov) - truth
                )
    assert np.abs(errors).mean() < 0.03


@pytest.mark.parametrize("target", [[7, 4.8], [7, 5.3], [6, 7]], ids=["beside", "in", "behind"])
def test_a_wall_in_many_pieces_counts_once_and_has_no_gaps(target):
    wall = Map([-1, 0, 12, 10], [box(x, 5.2, x + 0.5, 6) for x in np.arange(0, 10, 0.5)])
    robot, cov = [1, 4.6, 0, 0], 0.1 * np.eye(2)
    truth = monte_carlo(np.random.default_rng(0), solid(wall), robot, target, cov)
    found = detection_probability(SCENARIO, wall, robot, ROBOT_COV, target, cov)
    assert found == approx(truth, abs=0.03)


def test_certain_beliefs_give_zero_or_one():
    map, robot = Map([-20, -20, 20, 20], [box(3, 1, 4, 3)]), ([0, 0, 0], np.zeros((3, 3)))
    found = [
        detection_probability(SCENARIO, map, *robot, target, np.zeros((2, 2)))
        for target in ([5, 0], [1, 0], [11, 0], [-5, 0], [7, 4], [0, 0])
    ]
    assert found == [1, 0, 0, 0, 0, 0]


def test_the_logarithm_is_exact_far_into_the_tail():
    for z in (-200.0, -31.0, -29.0, -3.0, 0.0, 2.0):
        assert log_probability_positive(Gaussian(2 * z, 4.0)) == approx(log_ndtr(z), rel=1e-6)


def test_turning_towards_a_target_behind_raises_the_logarithm():
    target = belief_of("", [5, 0], 0.05 * np.eye(2), 2)
    robots = [belief_of("", [0, 0, h, 0], ROBOT_COV, 4) for h in np.linspace(3.1, 1.0, 30)]
    assert (np.diff([log_in_sector(SENSOR, robot, target) for robot in robots]) > 0).all()


def test_the_papers_convex_subset_is_the_sector_beyond_the_blind_zones_tangent():
    robot = belief_of("", [1, 1, np.pi / 2], np.zeros((3, 3)), 3)
    target = belief_of("", [2, 3.2], 0.04 * np.eye(2), 2)
    face = nearest_face(SENSOR, robot.mean, target.mean)
    assert log_in_convex_subset(face, robot, target) == approx(log_ndtr(0.2 / 0.2))


def test_a_covariance_must_be_one():
    with pytest.raises(TrackEnvError, match="target_cov must be symmetric and positive"):
        detection_probability(SCENARIO, "clutter", [1, 1, 0, 0], ROBOT_COV, [5, 5], -np.eye(2))
