"""Flat, scaled, robot-centred observations, for scripts in the style of CleanRL."""

from trackenv.envs.wrappers import FlatObservation, FlatVectorObservation, flat_space

__all__ = ["FlatObservation", "FlatVectorObservation", "flat_space"]
