import csv
import itertools
import json

import numpy as np
import pytest
from pytest import approx

import trackenv
from support import make
from trackenv.cli import main
from trackenv.evaluation.episode import play, score
from trackenv.reporting.episode_plot import SIZE, plot_episode
from trackenv.reporting.figures import styled_figure

PERSON = trackenv.load_scenario("person")
STILL = PERSON.replace(robot={"noise": [0] * 4}, max_lost_steps=1000)
FIELD = trackenv.Map([-20, -20, 20, 20])


class Scripted:
    def __init__(self, throttle):
        self.throttle = throttle

    def reset(self, seed=None, map=None):
        self.step = -1

    def act(self, obs):
        self.step += 1
        return [0.0, self.throttle(self.step)]


def outcome_of(agent, track, start=(0, 0, 0, 0), **arguments):
    env = make(scenario=STILL, map=FIELD, track=track, **arguments)
    return score(env, play(env, agent, 0, start))


def test_a_target_that_walks_through_the_robot_and_back_touches_it_twice():
    track = trackenv.Track([0, 10, 20], [[5, 0], [-5, 0], [5, 0]])
    outcome = outcome_of(Scripted(lambda step: 0.0), track)
    assert (outcome.success, outcome.contacts, outcome.jerk) == (True, 2, 0)
    # At 1 m/s, and with both radii, each pass takes 2 × (0.5 m + the distance) of the 20 s.
    assert outcome.intimate_rate == approx(4 * 0.95 / 20, abs=0.02)
    assert outcome.personal_rate == approx(4 * 1.7 / 20, abs=0.02)


def test_jerk_is_that_of_a_sine():
    agent = Scripted(lambda step: 0.2 * np.sin(2 * np.pi * step / 20))
    scenario = STILL.replace(robot={"max_braking": 1.5})
    env = make(scenario=scenario, map=FIELD, track=trackenv.Track([0, 10], [[15, 0], [15, 0]]))
    assert score(env, play(env, agent, 0, [0, 0, 0, 0.5])).jerk == approx(
        0.3 * np.pi / np.sqrt(2), rel=0.02
    )


def test_running_into_somebody_is_told_by_run_and_compare(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("t,x,y\n0,3,0\n10,3,0.01\n")
    (tmp_path / "s.csv").write_text("track,robot_x,robot_y,robot_heading\nt.csv,0,0,0\n")
    agents = {"rash": lambda scenario, map: Scripted(lambda step: 1.0)}
    found = trackenv.compare(agents, tmp_path, scenario="person", suite=tmp_path / "s.csv", jobs=1)
    figures = found.summaries[0].figures
    assert (figures["person"].value, figures["contacts"].value) == (1, 1)
    assert "Ran into a person" in str(found) and "Wrong person" in str(found)
    assert "ran into a person after" in (tmp_path / "report.html").read_text(encoding="utf-8")

    flags = f"--scenario person --track {tmp_path / 't.csv'} --robot 2.2,0,0,2 --no-window"
    assert main(["run", "random", *flags.split()]) == 0
    assert capsys.readouterr().out.startswith("Ran into a person")


def test_the_released_scenarios_show_none_of_it():
    text = str(trackenv.compare(["random"], episodes=2, jobs=1))
    assert "Collided" in text and "person" not in text and "Conduct" not in text


def test_an_agents_own_shield_is_counted():
    class Guarded(Scripted):
        def diagnostics(self):
            return trackenv.Diagnostics(shielded=self.step % 4 == 0)

    track = trackenv.Track([0, 4], [[3, 0], [3, 0]])
    assert outcome_of(Guarded(lambda step: 0.0), track).shield_rate == 0.25
    assert np.isnan(outcome_of(Scripted(lambda step: 0.0), track).shield_rate)


def test_the_log_holds_what_the_measures_count(tmp_path, capsys):
    flags = "--scenario person --people 40 --shield --episode-steps 200 --seed 1 --json --log"
    assert main(["run", "pursuit", *flags.split(), str(tmp_path / "l.csv")]) == 0
    found = json.loads(capsys.readouterr().out)
    with (tmp_path / "l.csv").open() as file:
        rows = list(csv.DictReader(file))[1:]
    env = make(scenario="person", people=40, shield=True, steps=200)
    infos = [m.info for m in play(env, trackenv.make_agent("pursuit", env), 1)][1:]
    for column, measure in (("shielded", "shield_rate"), ("mistaken", "wrong_person_rate")):
        assert [int(row[column]) for row in rows] == [info[column] for info in infos]
        assert found[measure] == approx(np.mean([info[column] for info in infos]))
    touches = [touching for touching, _ in itertools.groupby(row["contact"] for row in rows)]
    assert found["contacts"] == touches.count("1") and found["shield_rate"] > 0


@pytest.mark.parametrize("people", [0, 5])
def test_the_plot_shows_people(people):
    env = make(scenario="person", people=people, steps=5)
    moments = list(play(env, Scripted(lambda step: 0.0), 0))
    with styled_figure(*SIZE) as figure:
        plot_episode(figure, env.scenario, env.map, moments)
    paths, distances = figure.axes[:2]
    centres = np.reshape([circle.center for circle in paths.patches], (-1, 2))
    assert np.allclose(centres, moments[-1].info.get("people", np.zeros((0, 3)))[:, :2])
    (line,) = (line for line in distances.lines if line.get_label() == "Robot–person")
    assert line.get_ydata().tolist() == [moment.info["nearest_person"] for moment in moments]
