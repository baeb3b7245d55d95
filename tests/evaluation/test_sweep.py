import numpy as np
import pytest
from scipy.stats import binomtest

import trackenv
from trackenv.cli import main
from trackenv.errors import FileError, ParameterError
from trackenv.reporting.comparison_plots import plot_sweep
from trackenv.reporting.figures import styled_figure

SHORT = {"episodes": 3, "steps": 30, "jobs": 1}
SCENARIO = trackenv.Scenario()


def errors(rows):
    return [(row["seed"], row["estimation_error"]) for row in rows]


@pytest.mark.parametrize(
    ("name", "values", "alone"),
    [
        ("noise_scale", np.array([5.0, 1.0]), lambda v: {"noise_scale": v}),
        ("people", [0, 3], lambda v: {"people": v}),
        ("target.motion", ("hairpin", "flowing"), lambda v: {"motion": v}),
        ("sensor.angle", [0.2, 3], lambda v: {"scenario": SCENARIO.replace(sensor={"angle": v})}),
    ],
)
def test_each_value_gives_the_episodes_of_a_run_of_its_own(name, values, alone):
    found = trackenv.compare(["pursuit"], sweep={name: values}, **SHORT)
    assert [summary.condition[2:] for summary in found.summaries] == [(name, v) for v in values]
    each = [errors(trackenv.compare(["pursuit"], **alone(v), **SHORT).episodes) for v in values]
    assert errors(found.episodes) == each[0] + each[1] and each[0] != each[1]


def test_the_curve_shows_success_with_wilsons_intervals(tmp_path, capsys):
    flags = "pursuit random --sweep max_lost_steps=30,1,3 --episodes 6 --episode-steps 20 --jobs 1"
    assert main(["compare", *flags.split(), "--out", str(tmp_path)]) == 0
    assert "max_lost_steps = 3 " in capsys.readouterr().out
    assert "Success against" in (tmp_path / "report.html").read_text(encoding="utf-8")
    found = trackenv.load_comparison(tmp_path)
    with styled_figure(9.0, 4.2) as figure:
        plot_sweep(figure, found, "")
    (axes,) = figure.axes
    rows = [row for row in found.episodes if row["agent"] == "random"]
    wins = [sum(row["success"] for row in rows if row["value"] == v) for v in (1, 3, 30)]
    intervals = [binomtest(count, 6).proportion_ci(method="wilson") for count in wins]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "3", "30"]
    assert np.allclose(axes.lines[1].get_ydata(), 100 * np.array(wins) / 6) and wins[0] < wins[2]
    drawn = np.array(axes.collections[1].get_segments())[..., 1]
    assert np.allclose(drawn, 100 * np.array(intervals))


def test_a_sweep_resumes_only_with_its_own_values(tmp_path):
    sweep = {"sensor.noise": [[1, 1, 1], [0.1, 0.1, 0.1]]}
    first = trackenv.compare(["pursuit"], tmp_path, sweep=sweep, **SHORT)
    again = trackenv.compare(["pursuit"], tmp_path, sweep=sweep, **SHORT)
    assert [r["plan_time"] for r in again.episodes] == [r["plan_time"] for r in first.episodes]
    with pytest.raises(FileError, match="other episodes"):
        trackenv.compare(["pursuit"], tmp_path, sweep={"sensor.noise": [[1, 1, 1]]}, **SHORT)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--sweep people=0:20", "no range"),
        ("--sweep people=1,1", "each value of people once"),
        ("--sweep people=1,2 --sweep steps=3,4", "one setting at a time"),
        ("--sweep steps=3,4 --noise-scale 1 --noise-scale 2", "one setting at a time"),
        ("--sweep steps=3,4 --vary steps=5:9", "both swept and drawn"),
        ("--sweep sensor.max_range=9,1", "with sensor.max_range = 1: sensor.min_range"),
        ("--sweep noise_scale=1,loud", "with noise_scale = loud"),
        ("--sweep peeple=1,2", "did you mean 'people'"),
        ("--sweep sensor=1,2", "a section"),
        ("--sweep steps.x=1,2", "steps cannot be"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(flags, cause, tmp_path, capsys):
    assert main(["compare", "pursuit", *flags.split(), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_a_sweep_needs_a_list():
    with pytest.raises(ParameterError, match="a list of values"):
        trackenv.compare(["pursuit"], sweep={"people": 3})


@pytest.mark.parametrize(
    "size",
    [
        {"sweep": {"steps": range(1, 10**12)}},
        {"sweep": {"steps": range(1, 900)}, "episodes": 10**6},
        {"noise_scale": range(1, 10**5)},
    ],
)
def test_a_study_past_the_limits_is_refused_before_it_is_laid_out(size):
    with pytest.raises(trackenv.TrackEnvError, match="1000"):
        trackenv.compare("pursuit", **size)
