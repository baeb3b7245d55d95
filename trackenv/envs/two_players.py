"""`trackenv.parallel_env`, which loads PettingZoo only when it is called."""

from typing import Any


def parallel_env(*, flat: bool | int = False, **arguments: Any) -> Any:
    """A PettingZoo `ParallelEnv` with the agents `robot_0` and `target_0`.

    Args:
        flat: Give the robot the flat observation, or this version of it. Most of SuperSuit's
            wrappers need that.
        arguments: Those of `TargetTracking-v0`, less `motion` and `track`.
    """
    from trackenv.envs.parallel import TargetTrackingParallelEnv

    return TargetTrackingParallelEnv(flat=flat, **arguments)
