"""An episode's metrics, as `run` and `ros simulate` print them."""

import dataclasses
import json
import math
from collections.abc import Mapping

from trackenv.evaluation.episode import LOSS_CAUSES, VERDICTS, Outcome

_LINES = {
    "loss_rate": ("loss rate", "{:.1%}"),
    "hidden_by_range": ("  too near or far", "{:.1%}"),
    "hidden_by_angle": ("  off to the side", "{:.1%}"),
    "hidden_by_wall": ("  behind a wall", "{:.1%}"),
    "hidden_by_person": ("  behind a person", "{:.1%}"),
    "estimation_error": ("estimation error", "{:.3f} m"),
    "min_clearance": ("least clearance", "{:.3f} m"),
    "plan_time": ("planning time", "{:.2f} ms a step"),
    "contacts": ("contacts", "{}"),
    "wrong_person_rate": ("wrong person", "{:.1%}"),
    "intimate_rate": ("within 0.45 m", "{:.1%}"),
    "personal_rate": ("within 1.2 m", "{:.1%}"),
    "jerk": ("jerk", "{:.2f} m/s³"),
    "shield_rate": ("shielded", "{:.1%}"),
}


def outcome_json(
    outcome: Outcome,
    ideal: bool = False,
    further: Mapping[str, float] | None = None,
    privileged: bool = False,
) -> str:
    fields = dataclasses.asdict(outcome) | ({"perception": "ideal"} if ideal else {})
    del fields["total_reward"], fields["own_error"]
    fields |= {**(further or {}), **({"privileged": True} if privileged else {})}
    return json.dumps({key: value for key, value in fields.items() if value == value})


def outcome_text(
    outcome: Outcome,
    ideal: bool = False,
    further: Mapping[str, float] | None = None,
    privileged: bool = False,
) -> str:
    verdict = VERDICTS.get(outcome.failure or "", "succeeded" if outcome.success else "stopped")
    if math.isnan(outcome.loss_rate):
        return f"{verdict.capitalize()} before the first step"
    fields = dataclasses.asdict(outcome) | {"plan_time": 1000 * outcome.plan_time}
    lines = [
        f"  {title:18}{form.format(fields[key])}"
        for key, (title, form) in _LINES.items()
        if not math.isnan(fields[key]) and (fields[key] or key not in LOSS_CAUSES)
    ]
    lines += [f"  {name:17} {value:.4g}" for name, value in (further or {}).items()]
    caveat = ", with ideal perception" * ideal + ", with privileged knowledge" * privileged
    return "\n".join([f"{verdict.capitalize()} after {outcome.steps} steps{caveat}", *lines])
