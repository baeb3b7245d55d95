"""Poses, their covariances, and the Euler step that moves robot and target alike."""

from typing import NamedTuple

from trackenv.compiled import kernel
from trackenv.geometry.plane import dot, unit, wrap


class Pose(NamedTuple):
    """A pose, a change of pose, or a gradient with respect to one."""

    position: complex  # [m]
    heading: float  # [rad]


class Twist(NamedTuple):
    """A control. A unicycle's velocity is real; a single integrator's heading stays at zero."""

    velocity: complex  # [m/s] in the body's frame
    turn_rate: float  # [rad/s]


class Covariance(NamedTuple):
    """The upper triangle of the covariance of (x, y, heading)."""

    xx: float
    xy: float
    xh: float
    yy: float
    yh: float
    hh: float


@kernel
def euler_step(pose: Pose, twist: Twist, dt: float) -> Pose:
    return Pose(
        pose.position + unit(pose.heading) * twist.velocity * dt,
        wrap(pose.heading + twist.turn_rate * dt),
    )


@kernel
def seen_from(pose: Pose, point: complex) -> complex:
    """The point in the pose's own frame."""
    return (point - pose.position) * unit(-pose.heading)


@kernel
def carry(cov: Covariance, displacement: complex) -> Covariance:
    """A P Aᵀ for the Jacobian A of an Euler step: a heading error rotates the displacement."""
    a, b = -displacement.imag, displacement.real
    xh, yh = cov.xh + a * cov.hh, cov.yh + b * cov.hh
    return Covariance(
        cov.xx + a * (cov.xh + xh),
        cov.xy + a * cov.yh + b * xh,
        xh,
        cov.yy + b * (cov.yh + yh),
        yh,
        cov.hh,
    )


@kernel
def moved(u: Pose, weight: float, v: Pose) -> Pose:
    """u + weight · v."""
    return Pose(u.position + weight * v.position, u.heading + weight * v.heading)


@kernel
def add_scaled(p: Covariance, weight: float, q: Covariance) -> Covariance:
    """P + weight · Q."""
    return Covariance(
        p.xx + weight * q.xx,
        p.xy + weight * q.xy,
        p.xh + weight * q.xh,
        p.yy + weight * q.yy,
        p.yh + weight * q.yh,
        p.hh + weight * q.hh,
    )


@kernel
def symmetric_outer(u: Pose, v: Pose) -> Covariance:
    """(u vᵀ + v uᵀ) / 2."""
    ux, uy, vx, vy = u.position.real, u.position.imag, v.position.real, v.position.imag
    return Covariance(
        ux * vx,
        0.5 * (ux * vy + uy * vx),
        0.5 * (ux * v.heading + u.heading * vx),
        uy * vy,
        0.5 * (uy * v.heading + u.heading * vy),
        u.heading * v.heading,
    )


@kernel
def times(cov: Covariance, v: Pose) -> Pose:
    """P v."""
    x, y, h = v.position.real, v.position.imag, v.heading
    return Pose(
        complex(cov.xx * x + cov.xy * y + cov.xh * h, cov.xy * x + cov.yy * y + cov.yh * h),
        cov.xh * x + cov.yh * y + cov.hh * h,
    )


@kernel
def inner(u: Pose, v: Pose) -> float:
    return dot(u.position, v.position) + u.heading * v.heading


@kernel
def variance_along(cov: Covariance, gradient: Pose) -> float:
    """gᵀ P g: the variance of a linear function of the pose."""
    return max(inner(gradient, times(cov, gradient)), 0.0)
