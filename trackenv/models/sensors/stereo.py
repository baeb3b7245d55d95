"""A stereo or depth camera. `sensor.noise` is its noise at 1 m."""

from trackenv.compiled import kernel

CHANNELS = ("range", "bearing")


@kernel
def noise_factors(distance: float) -> tuple[float, float, float]:
    """Depth is the inverse of disparity, so its σ grows with the distance squared."""
    return max(distance, 0.1) ** 4, 1.0, 1.0
