"""A picture of a map, a track or both, as they were read."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.rendering import palette
from trackenv.reporting.figures import draw_map

SIZE = 9.0, 8.0  # inches


def plot_input(figure: Figure, title: str, map: Map | None, track: Track | None) -> None:
    axes = figure.subplots()
    axes.set(title=title, aspect="equal", xlabel="x [m]", ylabel="y [m]")
    if map is not None:
        draw_map(axes, map)
        seams = PolyCollection(map.obstacles, facecolor="none", edgecolor=palette.VALID, lw=0.2)
        axes.add_collection(seams, autolim=False)
    if track is not None:
        axes.plot(*track.xy.T, color=palette.TARGET)
        axes.plot(*track.xy[0], "o", color=palette.TARGET, markerfacecolor="white", label="Start")
        axes.plot(*track.xy[-1], "o", color=palette.TARGET, label="End")
        some = slice(None, None, max(len(track.t) // 30, 1))
        heading = track.heading[some]
        arrows = *track.xy[some].T, np.cos(heading), np.sin(heading)
        axes.quiver(*arrows, color=palette.INK, width=0.002, scale=40, zorder=3)
        axes.plot([], [], " ", marker="$→$", markersize=12, color=palette.INK, label="Heading")
        axes.legend()
