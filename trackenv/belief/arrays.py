"""Beliefs from numpy arrays, and back."""

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, covariance_array, finite_array
from trackenv.belief.ekf import Belief
from trackenv.models.pose import Covariance
from trackenv.scenario.model import pose_of


def belief_of(name: str, mean: ArrayLike, cov: ArrayLike, size: int) -> Belief:
    """A checked belief, less any entries past the heading."""
    vector = finite_array(f"{name}mean", mean, size)
    matrix = np.pad(covariance_array(f"{name}cov", cov, size), (0, 1))
    return Belief(pose_of(vector.tolist()), Covariance(*matrix[np.triu_indices(3)].tolist()))


def arrays_of(belief: Belief) -> tuple[Floats, Floats]:
    """The mean and the 3 × 3 covariance."""
    (position, heading), (xx, xy, xh, yy, yh, hh) = belief
    mean = np.array([position.real, position.imag, heading])
    return mean, np.array([[xx, xy, xh], [xy, yy, yh], [xh, yh, hh]])


def position_covariance(cov: np.ndarray) -> Floats:
    """Records of `Covariance` as (..., 2, 2) matrices."""
    entries = np.stack([cov["xx"], cov["xy"], cov["xy"], cov["yy"]], axis=-1)
    return entries.reshape(*cov.shape, 2, 2)
