"""Initial guesses. One warm start stays on one side of an obstacle, so a search tries several."""

from trackenv.bodies.unicycle import Command, drive
from trackenv.compiled import kernel, load
from trackenv.geometry.plane import clamp, norm
from trackenv.models.pose import Pose, Twist, euler_step
from trackenv.models.robot import rolling

from ..pursuit import pursue
from .search import Search, control_scale, enforce_limits

STARTS = 5
WARM, CHASE, LEFT, RIGHT, BRAKE = range(STARTS)


@kernel
def write_start(search: Search, start: int) -> None:
    """Put a guess into `search.controls`. The warm start must be the first of a search."""
    controls, horizon = search.controls, search.settings.horizon
    if start == WARM:
        for i in range(2 * horizon):
            later = search.best[i + 2 if i + 2 < 2 * horizon else i]
            controls[i] = search.shift * later + (1.0 - search.shift) * search.best[i]
    elif start == BRAKE:
        for k in range(horizon):
            controls[2 * k], controls[2 * k + 1] = 0.0, -1.0
    else:
        _write_chase(search, 1.0 if start == LEFT else -1.0 if start == RIGHT else 0.0)
    enforce_limits(search, controls)


@kernel
def _write_chase(search: Search, swerve: float) -> None:
    """Pursue the predicted target, after a swerve to one side."""
    model, present, scale = search.model, search.stages[0], control_scale(search.model)
    robot = rolling(load(Pose, present.robot.pose.mean), present.robot.speed, 0.0)
    target, control = load(Pose, present.target.mean), load(Twist, search.target_control)
    for k in range(search.settings.horizon):
        target = euler_step(target, control, model.dt)
        wanted = pursue(model, robot, target.position, norm(control.velocity), 0.0)
        limits, change = model.robot, (wanted.speed - robot.speed) / model.dt
        command = Command(
            wanted.turn_rate, clamp(change, -limits.max_braking, limits.max_acceleration)
        )
        if swerve != 0.0 and 2 * k < search.settings.horizon:
            speeding = clamp(
                (model.robot.max_speed - robot.speed) / model.dt, 0.0, model.robot.max_acceleration
            )
            command = Command(swerve * scale.turn_rate, speeding)
        search.controls[2 * k] = command.turn_rate / scale.turn_rate
        search.controls[2 * k + 1] = command.acceleration / scale.acceleration
        robot = drive(robot, command, model.dt)
