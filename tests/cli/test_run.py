import json

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

import trackenv
from support import DATA, needs_data
from trackenv.cli import main


def test_json_video_and_plot_from_the_users_own_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.json").write_text(
        '{"bounds": [0, 0, 30, 20], "obstacles": [[[9, 13], [12, 13], [9, 16]]]}'
    )
    (tmp_path / "t.csv").write_text("t,x,y\n0,8,10\n10,20,10\n")
    flags = "--map m.json --track t.csv --json --video v.mp4 --plot p.png"
    assert main(["run", *flags.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    causes = [result.pop(f"hidden_by_{cause}") for cause in trackenv.HIDDEN_BY[1:]]
    assert sum(causes) == pytest.approx(result["loss_rate"])
    assert list(result) == (
        [
            "success",
            "failure",
            "steps",
            "loss_rate",
            "estimation_error",
            "min_clearance",
            "plan_time",
        ]
    )
    assert (result["success"], result["steps"]) == (True, 20)
    assert imageio_ffmpeg.count_frames_and_secs("v.mp4")[0] == 21
    assert np.asarray(Image.open("p.png")).std() > 10


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run nobody", "unknown agent 'nobody'"),
        ("run --map absent.yaml", "absent.yaml"),
        ("run --noise-scale -2", "positive"),
        ("run --seed x", "--seed"),
        ("run --video a.avi", ".mp4 or .gif"),
        ("run --plot a.doc", ".png"),
        ("run --video /dev/null/a.mp4", "cannot write"),
        ("run --speed 3", "--speed"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(arguments, cause, capsys):
    assert main(arguments.split()) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n")) == ("", 1)
    assert cause in error


@needs_data
def test_bpod_tracks_through_a_real_warehouse(capsys):
    map = DATA / "ros" / "aws_small_warehouse" / "map.yaml"
    assert main(["run", "bpod", "--scenario", "indoor", "--map", str(map), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["success"]
