"""stable-baselines3's `VecEnv` over the native vector env. It needs the extra `rl`."""

from trackenv.envs.sb3 import TrackingVecEnv, make_vec_env

__all__ = ["TrackingVecEnv", "make_vec_env"]
