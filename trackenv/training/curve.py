"""Learning curves, as a table and as a picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from trackenv.files import write_text
from trackenv.rendering import palette
from trackenv.reporting.figures import figure_file
from trackenv.reporting.markup import as_csv
from trackenv.simulation.outcome import PERSON

Curve = list[dict[str, float]]  # a row for each evaluation

_PANELS = {"return": "Return", "length": "Episode length", "success": "Success rate"}


def curve_point(steps: int, seconds: float, ended: Sequence[dict[str, Any]]) -> dict[str, float]:
    """From the last infos of some episodes, as stable-baselines3's `Monitor` gives them."""
    return {
        "steps": steps,
        "seconds": round(seconds, 1),
        "episodes": len(ended),
        "return": round(float(np.mean([info["episode"]["r"] for info in ended])), 3),
        "length": round(float(np.mean([info["episode"]["l"] for info in ended])), 3),
        "success": round(float(np.mean([info["is_success"] for info in ended])), 4),
        "person": round(float(np.mean([info.get("failure") == PERSON for info in ended])), 4),
    }


def write_curve(curve: Curve, policy: Path) -> None:
    write_text(f"{policy}.curve.csv", as_csv(curve))
    with figure_file(f"{policy}.curve.png", 11, 3.2) as figure:
        for axes, (key, title) in zip(figure.subplots(1, 3), _PANELS.items(), strict=True):
            millions = [point["steps"] / 1e6 for point in curve]
            axes.plot(millions, [point[key] for point in curve], ".-", color=palette.ROBOT)
            axes.set(title=title, xlabel="Steps [millions]")
        figure.suptitle(f"On {curve[-1]['episodes']:.0f} fixed episodes")
