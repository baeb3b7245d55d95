"""Beliefs from numpy arrays, and back."""

import math

import numpy as np
from numpy.typing import ArrayLike

from trackenv.arrays import Floats, batch_of, covariance_array, finite_array
from trackenv.belief.ekf import Belief
from trackenv.compiled import entry, kernel
from trackenv.errors import ParameterError
from trackenv.models.pose import Covariance, Pose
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


def covariance_batch(name: str, value: ArrayLike, sizes: tuple[int, ...]) -> Floats:
    """Checked `(..., k, k)` covariances, for any k among `sizes`."""
    covs = batch_of(name, value, sizes, sizes)
    rows, columns = covs.shape[-2:]
    if rows != columns or not _are_covariances(np.array(covs.reshape(-1, rows, rows), order="C")):
        raise ParameterError(f"{name} must be symmetric and positive semidefinite")
    return covs


@entry
def _are_covariances(matrices: Floats) -> bool:
    """By Cholesky's factorisation in place, with slack. numpy's eigenvalues are far slower."""
    for k in range(len(matrices)):
        p, slack = matrices[k], 1e-300
        for i in range(len(p)):
            slack += 1e-6 * abs(p[i, i])
        for i in range(len(p)):
            for j in range(i + 1):
                if abs(p[i, j] - p[j, i]) > slack:
                    return False
                rest = p[i, j] + slack * (i == j)
                for m in range(j):
                    rest -= p[i, m] * p[j, m]
                if i == j and not rest > 0.0:
                    return False
                p[i, j] = math.sqrt(rest) if i == j else rest / p[j, j]
    return True


def belief_table(means: Floats, covs: Floats) -> Floats:
    """`(n, 4, 3)`: each 3 × 3 covariance, and its mean below. A missing heading is zero."""
    table, size = np.zeros((len(means), 4, 3)), means.shape[1]
    table[:, :size, :size], table[:, 3, :size] = covs, means
    return table


@kernel
def read_belief(table: Floats) -> Belief:
    """From one of a `belief_table`."""
    return Belief(Pose(complex(table[3, 0], table[3, 1]), table[3, 2]), read_covariance(table))


@kernel
def read_covariance(p: Floats) -> Covariance:
    if p.shape[1] == 2:
        return Covariance(p[0, 0], p[0, 1], 0.0, p[1, 1], 0.0, 0.0)
    return Covariance(p[0, 0], p[0, 1], p[0, 2], p[1, 1], p[1, 2], p[2, 2])


@kernel
def write_belief(belief: Belief, out: Floats) -> None:
    (position, heading), (xx, xy, xh, yy, yh, hh) = belief
    rows = (xx, xy, xh), (xy, yy, yh), (xh, yh, hh), (position.real, position.imag, heading)
    for i in range(4):
        for j in range(3):
            out[i, j] = rows[i][j]
