import csv
import json
import math

import pytest

import trackenv
from support import box, make, timeless
from trackenv.cli import main
from trackenv.evaluation.setting_text import read_settings, spell_setting
from trackenv.formats.policy import load_policy


def test_run_compare_and_train_take_the_episodes_length(tmp_path, capsys):
    assert main(["run", "pursuit", "--episode-steps", "7", "--json"]) == 0
    assert json.loads(capsys.readouterr().out).items() >= {"steps": 7, "success": True}.items()

    flags = ["--episode-steps", "7", "--out"]
    assert main(["compare", "pursuit", "--jobs", "1", *flags, str(tmp_path / "out")]) == 0
    found = trackenv.load_comparison(tmp_path / "out")
    assert max(row["steps"] for row in found.episodes) == found.run["settings"]["steps"] == 7

    assert main(["train", "ppo", "--steps", "1", *flags, str(tmp_path / "p.npz")]) == 0
    envs = load_policy(tmp_path / "p.npz").header.training["envs"]
    assert {env["scenario"]["steps"] for env in envs} == {7}


def test_train_takes_a_region_and_what_to_vary(tmp_path):
    flags = "--map clutter --region 2,2 --vary sensor.max_range=8:12 --shield --steps 1 --out"
    assert main(["train", "ppo", *flags.split(), str(tmp_path / "p.npz")]) == 0
    env = load_policy(tmp_path / "p.npz").header.training["envs"][0]
    assert (env["scenario"]["region"], env["scenario"]["shield"]) == ([2, 2], True)
    assert env["vary"] == {"sensor.max_range": {"low": 8, "high": 12}}


def test_an_ablation_is_one_command(tmp_path):
    names = ["bpod(horizon=2)", "bpod(horizon=4)", "bpod"]
    flags = ["--episodes", "1", "--episode-steps", "20", "--jobs", "1", "--out", str(tmp_path)]
    assert main(["compare", *names, *flags]) == 0
    rows = trackenv.load_comparison(tmp_path).episodes
    short, usual, default = (row["estimation_error"] for row in rows)
    assert [row["agent"] for row in rows] == names and short != usual == default


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--episode-steps 0", "--episode-steps"),
        ("--row 2", "give --suite"),
        ("--suite standard --episode 50", "has episodes 0 to 49"),
        ("--people many", "a count or recorded"),
        ("--people -1", "people cannot be -1"),
        ("--map-knowledge some", "partial"),
        ("--vary sensor.max_range", "as in sensor.max_range=4,10"),
        ("--vary sensor.max_range=4,,6", "as in sensor.max_range=4,10"),
        ("--vary sensor.max_range=9:4", "from low to high"),
        ("--vary sensor.maxrange=4:9", "did you mean 'sensor.max_range'"),
        ("--vary steps=5 --vary steps=6", "steps twice"),
        ("--set robot.body", "as NAME=VALUE"),
        ("--set robot.body=cart", "did you mean 'car'"),
        ("--set steps=5 --vary steps=6,7", "both set and drawn"),
        ("--region 3", "as in 3.5,-2"),
        ("--region 18,6", "not in the map's free space"),
    ],
)
def test_bad_flags_are_refused(flags, cause, capsys):
    assert main(["run", *flags.split()]) == 2
    assert cause in capsys.readouterr().err


class Witness:
    """Stands still, and notes what it is given."""

    def __init__(self, notes, scenario, map):
        self.notes, self.scenario, self.map = notes, scenario, map

    def reset(self, seed=None, map=None):
        self.notes.append((seed, self.scenario, self.map, map))

    def act(self, obs):
        return [0.0, 0.0]


def witnessed(**arguments):
    notes = []
    agent = {"witness": lambda scenario, map: Witness(notes, scenario, map)}
    return notes, trackenv.compare(agent, episodes=3, steps=3, jobs=1, **arguments)


def test_each_agent_is_built_for_the_scenario_that_gym_make_draws():
    vary = {"sensor.max_range": (6, 12), "target.motion": ["flowing", "hairpin"], "map": ["room"]}
    (notes, found), env = witnessed(vary=vary), make(vary=vary, steps=3)
    for (seed, scenario, _, _), row in zip(notes, found.episodes, strict=True):
        env.reset(seed=seed)
        assert scenario == env.scenario
        assert row["vary.sensor.max_range"] == scenario.sensor.max_range
    assert len({scenario for _, scenario, _, _ in notes}) == 3


@pytest.mark.parametrize(("knowledge", "pieces"), [("partial", 16), ("none", 0)])
def test_agents_get_only_the_known_map(knowledge, pieces):
    notes, _ = witnessed(map_knowledge=knowledge)
    assert {len(map.obstacles) for note in notes for map in note[2:]} == {pieces}
    assert len(make(map_knowledge=knowledge).map.obstacles) > pieces


def test_workers_draw_the_same_episodes():
    arguments = {"episodes": 4, "steps": 15, "vary": {"noise_scale": (1, 9), "steps": [9, 12]}}
    here, there = (trackenv.compare(["pursuit"], jobs=jobs, **arguments) for jobs in (1, 2))
    assert timeless(here) == timeless(there)
    assert len({row["vary.sensor.noise"][0] for row in here.episodes}) == 4


def test_a_folder_is_refused_when_a_range_becomes_a_choice(tmp_path):
    witnessed(out=tmp_path, vary={"sensor.max_range": (6, 12)})
    with pytest.raises(trackenv.errors.FileError, match="other episodes or settings"):
        witnessed(out=tmp_path, vary={"sensor.max_range": [6, 12]})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a=4:1e1", (4, 10.0)),
        ("a=(4, 10)", (4, 10)),
        ("a = 1, -2.5", [1, -2.5]),
        ("a=[1,2]:[3,4]", ([1, 2], [3, 4])),
        ("a=[1, 2],[3, 4]", [[1, 2], [3, 4]]),
        ("a=[[1, 2], [3, 4]],[[5]]", [[[1, 2], [3, 4]], [[5]]]),
        ("a=true,False,none", [True, False, None]),
        ("map_knowledge=full,none", ["full", "none"]),
        (r"map=C:\a b.json,'x,y.json','7','true'", [r"C:\a b.json", "x,y.json", "7", "true"]),
    ],
)
def test_settings_are_read_and_spelled(text, values):
    ((name, read),) = read_settings("--vary", [text]).items()
    assert read == values == read_settings("--vary", [spell_setting(name, values)])[name]


def logged(tmp_path, *flags):
    assert main(["run", "pursuit", "--json", "--log", str(tmp_path / "l.csv"), *flags]) == 0
    with (tmp_path / "l.csv").open() as file:
        return list(csv.DictReader(file))


def test_a_region_picks_the_smaller_side_of_a_wall(tmp_path):
    trackenv.Map([0, 0, 90, 30], [box(30, 0, 31, 30)]).save(tmp_path / "m.json")
    flags = "--map", str(tmp_path / "m.json"), "--episode-steps", "30"
    assert all(float(row["target_x"]) > 31 for row in logged(tmp_path, *flags))
    assert all(float(row["target_x"]) < 30 for row in logged(tmp_path, *flags, "--region", "5,5"))


def test_a_path_without_times_is_followed_at_the_speed(tmp_path):
    (tmp_path / "p.csv").write_text("x,y\n0,0\n6,8\n")
    last = logged(tmp_path, "--track", str(tmp_path / "p.csv"), "--speed", "2")[-1]
    assert math.isclose(float(last["t"]), 5) and math.isclose(float(last["target_y"]), 8)


def test_a_tier_is_matched_in_any_case():
    _, found = witnessed(suite="standard", tier="HairPin")
    assert [row["tier"] for row in found.episodes] == ["hairpin"] * 3
