"""The frame that the tracker works in: the map's, without the localiser's jumps.

Plans and the history of poses are kept there, so it must not move abruptly. A small
correction of `map` → `odom` is applied at a limited rate, and a large one is reported as a jump.
"""

import math

from trackenv.live.frames import IDENTITY, compose, inverse
from trackenv.models.pose import Pose
from trackenv.models.robot import Robot

_JUMP, _TURN_JUMP = 0.3, 0.2  # [m], [rad] at the robot. A larger correction is a jump.
_SLEW, _TURN_SLEW = 0.1, 0.03  # [m/s], [rad/s] at which a smaller one is applied
_FASTEST = 5.0  # [m/s], [rad/s] More than this in a twist is a fault of its own.


class SmoothedMapFrame:
    """Transforms each odometry message into that frame.

    Attributes:
        odom: The pose of the odometry's frame in the tracker's.
        time: Of the last odometry.
    """

    def __init__(self) -> None:
        self.odom, self.time = IDENTITY, -math.inf
        self._last: Robot | None = None
        self._rates = 0.0, 0.0  # the speed and the turn rate of the last step, by its poses

    def place(self, time: float, robot: Robot, localised: Pose) -> tuple[Pose, Pose | None]:
        """The robot's pose, and after a jump the move that takes old places to their new ones.

        Args:
            robot: In the odometry's frame.
            localised: That frame's pose in the map's.
        """
        last, dt = self._last, time - self.time
        self._last, self.time = robot, time
        wanted, pose = compose(localised, robot.pose), compose(self.odom, robot.pose)
        if last is None:
            self.odom = localised
            return wanted, None
        was_reset = self._was_reset(last, robot, dt)
        error = compose(inverse(pose), wanted)
        if was_reset or abs(error.position) > _JUMP or abs(error.heading) > _TURN_JUMP:
            before = compose(self.odom, last.pose) if was_reset else pose
            self.odom = localised
            return wanted, compose(wanted, inverse(before))
        if localised != self.odom:
            shift = error.position * min(_SLEW * dt / max(abs(error.position), 1e-12), 1.0)
            turn = math.copysign(min(abs(error.heading), _TURN_SLEW * dt), error.heading)
            pose = compose(pose, Pose(shift, turn))
            self.odom = compose(pose, inverse(robot.pose))
        return pose, None

    def _was_reset(self, before: Robot, after: Robot, dt: float) -> bool:
        """Whether the odometry itself jumped, by more than its speeds and a fair margin explain.

        The twist may be zero or wrong, so the last step's speeds count too.
        """
        step = compose(inverse(before.pose), after.pose)
        moved, turned = abs(step.position), abs(step.heading)
        speeds = (math.hypot(each.speed, each.lateral_speed) for each in (before, after))
        speed = min(max(*speeds, self._rates[0]), _FASTEST)
        turn_rate = min(max(abs(before.turn_rate), abs(after.turn_rate), self._rates[1]), _FASTEST)
        jumped = moved > _JUMP + (speed + 1.0) * dt or turned > _TURN_JUMP + (turn_rate + 1.0) * dt
        if not jumped:
            self._rates = moved / dt, turned / dt
        return jumped
