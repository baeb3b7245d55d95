import numpy as np
from pytest import approx

from trackenv import Track


def test_a_missing_heading_follows_the_motion_and_holds_while_standing():
    track = Track(range(6), [[0, 0], [0, 0], [0, 1], [0, 1], [0, 1], [-1, 1]])
    assert track.heading == approx(np.pi * np.array([0.5, 0.5, 0.5, 0.5, 1, 1]))


def test_resampling_turns_the_short_way_round():
    track = Track([10, 11.2], [[0, 0], [1.2, 0]], [3.0, -3.0]).resampled(0.6)
    assert track.t == approx([0, 0.6, 1.2])
    assert track.xy[:, 0] == approx([0, 0.6, 1.2])
    assert abs(track.heading[1]) == approx(np.pi)
