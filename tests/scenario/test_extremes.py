"""Whatever a scenario accepts gives finite observations, and what would not end is refused."""

import contextlib
import dataclasses

import numpy as np
import pytest

from support import make
from trackenv import TrackEnvError, load_scenario, make_agent

PERSON = load_scenario("person").replace(people=6)
BASES = {
    "unicycle": load_scenario("unicycle"),
    "linear": load_scenario("linear"),
    "person": PERSON,
    "rough": load_scenario("person-rough").replace(people=3),
}
EXTREMES = 0, 1e-300, 1e-9, 1e-4, 1, 1000, 10**9


def numbers_of(scenario):
    """Each setting that takes numbers, as a function from one to the change that sets it."""
    for name, value in dataclasses.asdict(scenario).items():
        for key, own in value.items() if isinstance(value, dict) else [(None, value)]:
            if not isinstance(own, str | bool):

                def change(number, name=name, key=key, own=own):
                    new = [number] * len(own) if isinstance(own, tuple) else number
                    return {name: {key: new} if key else new}

                yield change


def observations(env, seed, steps, act=lambda obs: np.float32([0.3, 0.2])):
    obs, over = env.reset(seed=seed)[0], False
    yield obs
    for _ in range(steps):
        obs, reward, *over, _ = env.step(act(obs))
        yield obs | {"reward": reward}
        if any(over):
            return


def is_finite(obs):
    return all(np.isfinite(value).all() for value in obs.values())


@pytest.mark.parametrize("base", BASES)
def test_extreme_settings_give_finite_observations(base, trials=25, seed=0):
    rng, changes, played = np.random.default_rng(seed), list(numbers_of(BASES[base])), 0
    for trial in range(trials):
        scenario, made = BASES[base], []
        for k in rng.choice(len(changes), 8, replace=False):
            change = changes[k](EXTREMES[rng.integers(len(EXTREMES))])
            with contextlib.suppress(TrackEnvError):
                scenario, made = scenario.replace(**change), [*made, change]
        with contextlib.suppress(TrackEnvError):  # There may be no room for such a robot.
            assert all(map(is_finite, observations(make(scenario=scenario), trial, 30))), made
            played += 1
    assert played > trials / 2


@pytest.mark.parametrize("likeness", [20, 1000, 1e9])
def test_a_sure_detector_keeps_to_the_target(likeness):
    seen = list(observations(make(scenario=PERSON.replace(sensor={"likeness": likeness})), 0, 10))
    assert all(map(is_finite, seen)) and seen[-1]["people"][:, 6].max() > 0.9


@pytest.mark.parametrize("seed", [9, 21, 22])
def test_late_frames_in_a_crowd_leave_probabilities(seed):
    late = {"delay": 1.5, "delay_jitter": 0, "likeness": 3}
    env = make(scenario=PERSON.replace(time_step=0.3, sensor=late, people=60, shield=True))
    for obs in observations(env, seed, 50, make_agent("pursuit", env).act):
        chances = obs["people"][:, 6]
        assert is_finite(obs) and chances.min() >= 0 and chances.sum() < 1 + 1e-9


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"scanner": {"cell": 1e-7}}, "scanner.cell"),
        ({"scanner": {"cell": 1e-4}}, "scanner.cell must be at least 0.0025"),
        ({"scanner": {"cell": None}, "sensor": {"min_range": 0, "max_range": 1e-3}}, "cell"),
        ({"target": {"max_speed": 1e6}}, "target.max_speed"),
        ({"target": {"motion_scale": 1e-3}}, "target.motion_scale"),
        ({"time_step": 1e6}, "time_step"),
    ],
)
def test_a_size_past_its_limit_is_refused(change, cause):
    with pytest.raises(TrackEnvError, match=cause):
        make(scenario=PERSON.replace(**change))


@pytest.mark.parametrize(
    ("scenario", "options", "cause"),
    [
        ("person", {"manners": {"trials": 1e12}}, "trials.* 100,000"),
        ("person", {"manners": {"headway": 1e300}}, "headway"),
        ("person", {"planning_step": 1e6}, "planning_step"),
        ("unicycle", {"tuning": {"trials": 10**9}}, "trials.* 100,000"),
        ("unicycle", {"tuning": [5]}, "tuning"),
    ],
)
def test_so_is_a_planners(scenario, options, cause):
    with pytest.raises(TrackEnvError, match=cause):
        make_agent("bpod-particle", make(scenario=scenario), **options)
