"""The belief about the target against the truth, and the picture of how an episode ended."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from shapely.plotting import patch_from_polygon

from trackenv.arrays import Floats
from trackenv.evaluation.episode import camera_pose
from trackenv.evaluation.trial import Result
from trackenv.geometry.map import Map
from trackenv.rendering import palette, shapes
from trackenv.reporting.figures import draw_paths, draw_people
from trackenv.scenario.parameters import Scenario

_TOLERANCE = 0.1  # of the sensor's range
_ELLIPSES = 15  # along a path


class Beliefs(NamedTuple):
    """A row for each step, in the map's frame."""

    step: Floats
    truth: Floats  # (n, 2)
    mean: Floats  # (n, 2)
    cov: Floats  # (n, 2, 2)
    mistaken: np.ndarray  # somebody else is taken for the target
    own: Floats  # (n, 2) the agent's own estimate, or NaN
    tolerance: float  # [m] An estimate that is farther off is wrong.

    @classmethod
    def of(cls, rows: Sequence[Sequence[float | None]], scenario: Scenario) -> "Beliefs":
        """From those of `belief_row`."""
        a = np.array(rows, dtype=np.float64)
        cov, tolerance = a[:, [[5, 6], [6, 7]]], _TOLERANCE * scenario.sensor.max_range
        return cls(a[:, 0], a[:, 1:3], a[:, 3:5], cov, a[:, 8] > 0, a[:, 9:11], tolerance)

    @property
    def error(self) -> Floats:
        return np.asarray(np.linalg.norm(self.mean - self.truth, axis=1))

    @property
    def spread(self) -> Floats:
        """[m] 2σ along the ellipse's long axis."""
        return np.asarray(2 * np.sqrt(np.linalg.eigvalsh(self.cov)[:, 1].clip(0)))

    def worst_stretch(self) -> range:
        """Of the stretches in which it is wrong: one that lasts to the end, or else the worst."""
        error = self.error
        edges = np.flatnonzero(np.diff(np.r_[0, (error > self.tolerance) | self.mistaken, 0]))
        stretches = map(range, edges[::2], edges[1::2])
        return max(stretches, key=lambda s: (s.stop == len(error), sum(error[s])), default=range(0))

    def summary(self) -> str:
        wrong, error = self.worst_stretch(), self.error
        if not wrong:
            return f"The belief stayed within {error.max():.2f} m of the target."
        said = f"The belief went wrong {'at' if wrong[0] else 'by'} step {self.step[wrong[0]]:.0f}"
        if wrong.stop == len(error):
            said += f", and ended {error[-1]:.1f} m from the target."
        else:
            back = self.step[wrong.stop]
            said += f", by up to {error[wrong].max():.1f} m, and was back at step {back:.0f}."
        if self.mistaken.any():
            said += f" It was on another person at step {self.step[self.mistaken][0]:.0f}."
        return said


def draw_belief(axes: Axes, beliefs: Beliefs) -> None:
    """The estimate's path, and some of its 2σ ellipses, each tied to where the target was."""
    shown = np.unique(np.linspace(0, len(beliefs.step) - 1, _ELLIPSES).round().astype(int))
    ellipses = [shapes.ellipse(beliefs.mean[k], beliefs.cov[k]) for k in shown]
    ties = list(np.stack([beliefs.mean[shown], beliefs.truth[shown]], axis=1))
    fills = [(palette.BELIEF, 0.1 * (k == shown[-1])) for k in shown]  # More would hide the map.
    edge = palette.BELIEF, 0.45
    axes.add_collection(PolyCollection(ellipses, facecolor=fills, edgecolor=edge, lw=0.5))
    axes.add_collection(LineCollection(ties, color=palette.MUTED, lw=0.4))
    axes.plot(*beliefs.mean.T, color=palette.BELIEF, lw=0.8, label="Belief")
    if not np.isnan(beliefs.own).all():
        axes.plot(*beliefs.own.T, ":", color=palette.PARTICLE, label="Agent's own")
    if wrong := beliefs.worst_stretch():
        _mark(axes, beliefs.mean[wrong[0]], "Went wrong")


def plot_error(axes: Axes, x: Floats, beliefs: Beliefs) -> None:
    """The error, over the spread that the belief claims."""
    error = beliefs.error
    axes.fill_between(x, beliefs.spread, color=palette.BELIEF, alpha=0.15, lw=0, label="2σ")
    axes.plot(x, error, color=palette.BELIEF, label="Belief")
    if not np.isnan(beliefs.own).all():
        own = np.linalg.norm(beliefs.own - beliefs.truth, axis=1)
        axes.plot(x, own, ":", color=palette.PARTICLE, label="Agent's own")
    if (others := beliefs.mistaken).any():
        axes.plot(x[others], error[others], ".", color=palette.INK, label="Wrong person")
    if wrong := beliefs.worst_stretch():
        _mark(axes, np.r_[x[wrong[0]], error[wrong[0]]])
    axes.set_ylim(bottom=0)


def shade(axes: Axes, x: Floats, width: float) -> None:
    """The steps in which the target is out of view."""
    for each in x:
        axes.axvspan(each - width / 2, each + width / 2, color=palette.OCCLUDED, alpha=0.2, lw=0)
    axes.margins(x=0)


def plot_ending(figure: Figure, scenario: Scenario, map: Map, result: Result) -> None:
    """A failure's last steps. Older runs did not keep the beliefs."""
    rows = np.array(result["ending"], dtype=np.float64)
    unseen, beliefs = rows[:, 5] == 0, ending_beliefs(result, scenario)
    figure.set_layout_engine("none")  # which would draw it twice
    figure.set_figheight(1.35 * figure.get_figwidth())
    paths = figure.add_axes((0.16, 0.43, 0.8, 0.555))
    draw_paths(paths, map, rows[:, :3], rows[:, 3:5], unseen, beliefs.mean if beliefs else ())
    if scenario.robot.footprint:
        paths.fill(*scenario.robot.outline(rows[-1]).T, color=palette.ROBOT, alpha=0.4)
    view = shapes.sector(scenario.sensor, camera_pose(scenario, rows[-1], rows[-1, 6:]))
    paths.add_artist(patch_from_polygon(view, color=palette.SEEN, alpha=0.2))  # type: ignore[arg-type]
    draw_people(paths, result.get("bystanders", ()), scenario.crowd.radius)
    if beliefs:
        draw_belief(paths, beliefs)
        errors = figure.add_axes((0.16, 0.085, 0.8, 0.15))
        plot_error(errors, beliefs.step, beliefs)
        shade(errors, beliefs.step[unseen], 1.0)
        errors.set(xlabel="Step", ylabel="Error [m]")
        errors.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    figure.legend(
        *paths.get_legend_handles_labels(),
        loc="center",
        bbox_to_anchor=(0.5, 0.295),
        ncols=4,
        columnspacing=0.6,
        handlelength=1.3,
        handletextpad=0.3,
    )


def ending_beliefs(result: Result, scenario: Scenario) -> Beliefs | None:
    rows = result.get("ending_beliefs")
    return Beliefs.of(rows, scenario) if rows else None


def _mark(axes: Axes, place: Floats, label: str | None = None) -> None:
    axes.plot(
        *place, "*", color=palette.COVER, mec=palette.INK, mew=0.5, ms=10, zorder=4, label=label
    )
