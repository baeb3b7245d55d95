import collections
import json

import pytest
from released import STORED

import trackenv
from support import make
from trackenv.cli import main
from trackenv.errors import FormatError, TrackEnvWarning
from trackenv.evaluation.episode import play, score
from trackenv.formats.suite import SuiteRow, read_suite

TEXT = (STORED / "suite-2.csv").read_text()


def suite_of(tmp_path, text):
    (tmp_path / "suite.csv").write_text(text)
    return read_suite(tmp_path / "suite.csv")


def test_version_2_names_scenarios_people_knowledge_and_seeds(tmp_path):
    assert read_suite(STORED / "suite-2.csv") == [
        SuiteRow("busy", 900, "office", None, None, None, "person", 12, "partial"),
        SuiteRow("busy", 901, "random", None, None, None, "person", 3, "none"),
        SuiteRow("plain", 0, "room", None, "hairpin", None, "indoor"),
    ]
    as_pandas_saves_it = TEXT.replace(",12,", ",12.0,").replace(",900,", ",900.0,")
    assert suite_of(tmp_path, as_pandas_saves_it) == read_suite(STORED / "suite-2.csv")


def test_in_version_1_those_columns_are_a_users_notes(tmp_path):
    with pytest.warns(TrackEnvWarning, match="needs a column version of 2"):
        rows = suite_of(tmp_path, "map,seed,people\nroom,17,two of us\n")
    assert rows == [SuiteRow("", 0, "room", None, None, None)]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",12,", ",1.5,", "line 2: people must be a whole number"),
        (",901,", ",-1,", "line 3: seed must be a whole number"),
        (",901,", ",9.000,", "line 3: seed must be a whole number"),
        ("901,2", "901,3", "has version 3"),
    ],
)
def test_bad_cells_are_named(old, new, cause, tmp_path):
    with pytest.raises(FormatError, match=cause):
        suite_of(tmp_path, TEXT.replace(old, new))


def test_the_people_suite_has_four_tiers_on_the_same_floors():
    tiers = collections.defaultdict(list)
    for row in read_suite("people"):
        tiers[row.tier].append((row.map, row.seed))
    assert list(tiers) == ["alone", "unmapped", "crowd", "dense"]
    assert len(set(tiers["alone"])) == 50 and all(t == tiers["alone"] for t in tiers.values())


def test_the_people_suite_plays_person_unless_told_otherwise(capsys):
    short = {"suite": "people", "tier": "Crowd", "episodes": 2, "steps": 10, "jobs": 1}
    row = trackenv.compare(["pursuit"], **short).episodes[1]
    env = make(scenario="person", map="random", people=20, steps=10)
    expected = score(env, play(env, trackenv.make_agent("pursuit", env), 7_000_001))
    assert row["estimation_error"] == expected.estimation_error

    flags = "--suite people --tier crowd --row 2 --episode-steps 10 --json --scale 1"
    assert main(["run", "pursuit", *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["jerk"] == pytest.approx(expected.jerk)

    other = trackenv.compare(["pursuit"], scenario="indoor", people=0, **short).episodes[1]
    assert (other["scenario"], other["people"], other["seed"]) == ("indoor", 0, 7_000_001)
