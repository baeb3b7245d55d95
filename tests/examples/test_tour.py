import json
import re
from pathlib import Path

import matplotlib.pyplot as plt

TOUR = Path(__file__).parents[2] / "examples" / "tour.ipynb"
CELLS = [cell for cell in json.loads(TOUR.read_bytes())["cells"] if cell["cell_type"] == "code"]


def test_the_notebook_runs_and_plays_its_failure_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)
    names = {"__name__": "__main__"}
    for cell in CELLS:
        exec("".join(cell["source"]).replace("episodes=10", "episodes=2"), names)
    row = names["row"]
    assert (len(names["ranges"]), names["info"]["failure"]) == (row["steps"], row["failure"])
    assert (tmp_path / "results" / "report.html").is_file()


def test_it_is_small_and_shows_pictures_but_no_path_or_warning():
    outputs = [output for cell in CELLS for output in cell["outputs"]]
    assert sum(kind.startswith("image/") for each in outputs for kind in each["data"]) == 3
    assert TOUR.stat().st_size < 200_000
    assert not re.search(r"[\s\"'](/(home|tmp|root|Users)/|[A-Z]:\\\\)", TOUR.read_text("utf-8"))
