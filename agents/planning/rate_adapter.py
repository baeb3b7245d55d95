"""Running the paper's planners on a robot with another rate, a delay or other dynamics.

They plan in Euler steps of about half a second, for a robot that obeys at once. `RateAdapter`
gives them that view of any round unicycle.
"""

import cmath
import math

from trackenv.arrays import Floats, Observation, positive_number
from trackenv.belief.ekf import Belief
from trackenv.compiled import Records, entry, load, pack, view
from trackenv.control.known_map import MapKeeper
from trackenv.errors import ParameterError
from trackenv.geometry.map import Map
from trackenv.geometry.world import World
from trackenv.models.pose import Covariance, Pose, Twist
from trackenv.models.robot import Robot
from trackenv.models.sensor import Reading
from trackenv.models.system import Model, Noise
from trackenv.observation.belief_state import BeliefState
from trackenv.observation.row import Layout, ObservationRow, row_of
from trackenv.safety.margins import ShieldSettings, shield_settings_of
from trackenv.safety.shield import start_of
from trackenv.scenario.belief import EKF
from trackenv.scenario.model import model_of
from trackenv.scenario.parameters import Scenario

PLANNING_STEP = 0.5  # [s] the paper's

_LONGEST_STEP = 10.0  # [s]
_SMOOTHING = 0.7  # [s] of the target's estimated control, which is noisier at a higher rate


def repeats_of(scenario: Scenario, planning_step: float | None = None) -> int:
    """The control steps in a planning step."""
    step = PLANNING_STEP if planning_step is None else planning_step
    if positive_number("planning_step", step) > (most := max(_LONGEST_STEP, scenario.time_step)):
        raise ParameterError(f"planning_step can be at most {most:g} s, not {step:g}")
    return max(int(step / scenario.time_step + 0.5), 1)


def is_papers_robot(scenario: Scenario, planning_step: float | None) -> bool:
    """Whether the planners' model is exact, so that their own constraints keep the robot safe."""
    exact = scenario.belief is EKF and not (scenario.has_dynamics or scenario.departures)
    return repeats_of(scenario, planning_step) == 1 and exact


def coarsened(model: Model, repeats: float) -> Model:
    """The model for a step that is `repeats` times as long, with the same noise in a second."""
    robot, speed, target, sensor = model.noise
    robot, target = (Covariance(*(repeats * v for v in cov)) for cov in (robot, target))
    sensor = Reading(*(v / repeats for v in sensor))
    return model._replace(
        dt=model.dt * repeats, noise=Noise(robot, repeats * speed, target, sensor)
    )


class RateAdapter:
    """At the paper's rate and with its robot, it changes nothing."""

    def __init__(self, scenario: Scenario, map: Map, planning_step: float | None) -> None:
        self._scenario, self.map = scenario, MapKeeper(scenario, map)
        self.repeats = repeats_of(scenario, planning_step)
        self.model = coarsened(model_of(scenario), self.repeats)
        self.is_plain = is_papers_robot(scenario, planning_step)
        self._layout, self._settings = Layout(scenario), pack(shield_settings_of(scenario))
        # Finer steps drive an arc. Euler steps follow its tangents if they start this much sooner.
        own = 0.0 if scenario.robot.max_turn_acceleration else scenario.time_step
        self.lead = 0.5 * (self.model.dt - own)
        self._control = Twist(0j, 0.0)

    def reset(self, map: Map | None) -> None:
        self.map.reset(map)
        self._control = Twist(0j, 0.0)

    def world(self) -> World:
        """The obstacles to plan among."""
        return self.map.world()

    def real_start(self, obs: Observation) -> Robot:
        """Where the robot will be when the next action takes effect."""
        self._row = row_of(obs, self._layout)
        return _start(self._settings, self._row)

    def adapted(self, obs: Observation, state: BeliefState) -> BeliefState:
        """The state to plan from. It also brings `model` and `world()` up to date."""
        if self.is_plain:
            return state
        self._start = start = self.real_start(obs)
        speed, control = max(start.speed, 0.0), self._smoothed(state.control)
        (position, heading), (target, facing) = start.pose, state.target.mean
        robot = Robot(Pose(position - self.lead * speed * cmath.rect(1, heading), heading), speed)
        ahead = self._scenario.robot.command_delay - self.lead
        target += ahead * control.velocity * cmath.rect(1, facing)
        return BeliefState(robot, Belief(Pose(target, facing), state.target.cov), control)

    def action(self, turn: float, throttle: float) -> tuple[float, float]:
        """These planners never reverse, so their braking ends at a standstill."""
        if self.is_plain:
            return turn, throttle
        limits, speed = self._scenario.robot, self._start.speed
        most = self._scenario.time_step * (
            limits.max_braking if speed > 0 else limits.max_acceleration
        )
        return turn, min(max(throttle, -speed / most), 1.0)

    def _smoothed(self, control: Twist) -> Twist:
        scenario, old = self._scenario, self._control
        if self.repeats == 1:
            return control
        given = scenario.filter.control_estimator == "given"
        share = 1 - math.exp(-scenario.time_step / (_SMOOTHING * (0.3 if given else 1)))
        self._control = Twist(
            old.velocity + share * (control.velocity - old.velocity),
            old.turn_rate + 0.5 * share * (control.turn_rate - old.turn_rate),
        )
        return self._control


@entry
def _start(settings: Records[ShieldSettings], row: Floats) -> Robot:
    return start_of(load(ShieldSettings, settings[0]), view(ObservationRow, row))
