"""Reading the state of a planner that version 0.1 pickled."""

from statistics import NormalDist
from typing import Any

from trackenv.compiled.records import unpack
from trackenv.models import sensors
from trackenv.models.system import Model
from trackenv.scenario.files import load_scenario

# A constant that was left at its default takes the default of today.
_USUAL_TRIALS = 340
_USUAL_MANNERS = {
    "closing_up": 0.5,
    "facing": 0.8,
    "walls": 0.6,
    "veto": 1.5,
    "optimism": 1.0,
    "jerk": 0.18,
    "trials": 420,
}


def _as_dict(record: Any) -> dict[str, Any]:
    return dict(zip(record.dtype.names, record.item(), strict=True))


def risk_of(settings: Any) -> float:
    return NormalDist().cdf(-settings["sigmas"].item())


def arguments_of_pace(pace: Any) -> dict[str, Any]:
    step = pace.repeats * pace._scenario.time_step
    return {"scenario": pace._scenario, "map": pace._keeper._map, "planning_step": step}


def arguments_of_particles(state: dict[str, Any], tuning: type) -> dict[str, Any]:
    (sampler,), pace = state["_sampler"], state["_pace"]
    tuned = _as_dict(sampler["tuning"])
    if tuned["trials"] == _USUAL_TRIALS:
        del tuned["trials"]
    options = {"horizon": sampler["horizon"], "risk": risk_of(pace._guard)}
    return arguments_of_pace(pace) | options | {"tuning": tuning(**tuned)}


def arguments_of_follower(state: dict[str, Any]) -> dict[str, Any]:
    """It kept no scenario, only the numbers that it planned with."""
    problem = state["_mind"][0]["problem"]
    dt, robot, sensor, size, speed, noise, _ = unpack(Model, problem["model"])
    senses = problem["senses"]
    kind = list(sensors.KINDS)[sensor.kind]
    unchanged = "min_range", "max_range", "miss_probability", "false_probability"
    scanner = _as_dict(senses["scanner"])
    scenario = load_scenario("person").replace(
        time_step=dt,
        map="random" if state["_map"]._random else "office",
        people=int(senses["person_radius"] > 0),
        robot=robot._asdict()
        | {
            "max_turn_acceleration": robot.max_turn_acceleration or None,
            "noise": [noise.robot.xx, noise.robot.yy, noise.robot.hh, noise.robot_speed],
            "position_error": senses["position_error"],
        },
        sensor={
            **{key: getattr(sensor, key) for key in unchanged},
            "angle": 2 * sensor.half_angle,
            "kind": kind,
            "noise": [getattr(noise.sensor, channel) for channel in sensors.KINDS[kind].CHANNELS],
        },
        scanner=scanner | {"legs": bool(scanner["legs"]), "cell": senses["cell"]},
        crowd={"radius": senses["person_radius"] or 1.0},
        target={
            "max_speed": speed,
            "radius": senses["target_radius"],
            "model": "unicycle" if size == 3 else "single-integrator",
        },
        filter=dict.fromkeys(("target_noise", "initial_variance", "initial_error"), [1.0] * size),
    )
    return {
        "scenario": scenario,
        "map": state["_map"]._map,
        "horizon": state["_horizon"],
        "risk": risk_of(problem["guard"]),
        "manners": dict(_as_dict(problem["manners"]).items() - _USUAL_MANNERS.items()),
        "planning_step": problem["timing"]["step"].item(),
    }
