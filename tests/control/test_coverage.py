"""The shield on drawn robots and sensors, against the truth, and what it refuses."""

import numpy as np
import pytest

import trackenv
from benchmarks.shield import play
from people import ROOM, exact, played, staged
from support import make
from trackenv.errors import ParameterError

PERSON = trackenv.load_scenario("person")


def test_drawn_robots_hit_nothing_and_touch_nobody_who_stands():
    outcomes = {seed: outcome for seed in range(80) if (outcome := play(seed))}
    assert [seed for seed, each in outcomes.items() if each.hit or each.touched] == []
    assert len(outcomes) > 65 and np.mean([each.distance for each in outcomes.values()]) > 5


def test_the_same_robots_do_without_it():
    outcomes = [play(seed, shield=False) for seed in range(20)]
    assert sum(each.hit for each in outcomes) > 5 and sum(each.touched for each in outcomes) > 2


@pytest.mark.parametrize("angle", [1, 2, np.pi, 4.7])
def test_it_does_not_reverse_into_a_wall_that_was_never_seen(angle):
    scenario = exact(scanner={"angle": angle}, map_knowledge="none", shield=True)
    _, info = played(staged(scenario, [2, 2], map=ROOM), 40, (0, -1), robot=(-2.65, 0, 0, 0))
    assert info["robot"][:, 0].min() > -2.75


def test_a_narrow_scanner_is_turned_to_floor_that_holds_the_robot_up():
    env = staged(exact(scanner={"angle": 0.7}, shield=True), [-5, 0])
    _, info = played(env, 150, (0, 1))
    assert np.ptp(info["robot"][:, 2]) > 0.2 and np.hypot(*info["robot"][-1, :2]) > 5


@pytest.mark.parametrize(
    "build",
    [
        lambda scenario: make(scenario=scenario, shield=True),
        lambda scenario: trackenv.make_agent("pursuit", make(scenario=scenario), shield=True),
        lambda scenario: trackenv.LiveTracker(scenario, agent="pursuit"),
    ],
)
def test_too_few_beams_are_refused(build):
    with pytest.raises(ParameterError, match=r"scanner.beams \(12\) are too few.*at least 22"):
        build(PERSON.replace(scanner={"beams": 12}))


@pytest.mark.parametrize(
    "scanner",
    [
        {"beams": 22},
        {"angle": 1},
        {"delay": 0.9},
        {"min_range": 0.5},
        {"angle": 1.52, "min_range": 0.2, "max_range": 4},
    ],
)
def test_ordinary_scanners_let_the_robot_drive(scanner):
    _, info = played(staged(PERSON.replace(scanner=scanner, shield=True), [-5, 0]), 100, (0, 1))
    assert np.hypot(*info["robot"][-1, :2]) > 1


@pytest.mark.parametrize("seed", [320132, 320226, 321010])
def test_a_narrow_scanner_does_not_lead_into_someone_beside_or_behind(seed):
    """Two stand with their legs on unseen floor, and one was seen in patches, long before."""
    outcome = play(seed)
    assert not (outcome.hit or outcome.touched) and outcome.distance > 3
