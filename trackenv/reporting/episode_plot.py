"""The paper's panels for one episode, with the belief drawn over the truth."""

import textwrap
from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from trackenv.arrays import Floats
from trackenv.belief.ekf import entropy
from trackenv.compiled import entry
from trackenv.evaluation.accuracy import detection_along
from trackenv.evaluation.episode import Moment, bystanders, camera_pose
from trackenv.evaluation.trial import belief_row
from trackenv.geometry.map import Map
from trackenv.models.pose import Covariance
from trackenv.observation.belief_state import read_observation
from trackenv.rendering import palette, shapes
from trackenv.reporting.belief_plot import Beliefs, draw_belief, plot_error, shade
from trackenv.reporting.figures import draw_paths, draw_people, legend_above
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.contacts import NOBODY_NEAR
from trackenv.simulation.maps.furnished_map import opaque_part
from trackenv.simulation.true_frame import in_true_frame

SIZE = 14.0, 6.6  # inches


def plot_episode(figure: Figure, scenario: Scenario, map: Map, moments: Sequence[Moment]) -> None:
    """Trajectories, signed distances, entropy, error, and the BPOD beside Monte Carlo."""
    robot, target, visible = (
        np.array([moment.info[key] for moment in moments]) for key in ("robot", "target", "visible")
    )
    beliefs = Beliefs.of([belief_row(*each) for each in enumerate(moments)], scenario)
    moments = [each._replace(obs=in_true_frame(each.obs, each.info)) for each in moments]
    time: Floats = np.arange(len(moments), dtype=np.float64) * scenario.time_step
    left, right = figure.subfigures(1, 2, width_ratios=(1, 1.05), squeeze=False)[0]
    paths = left.subplots()
    draw_paths(paths, map, robot, target, ~visible, beliefs.mean)
    draw_belief(paths, beliefs)
    draw_people(paths, bystanders(moments[-1].info).tolist(), scenario.crowd.radius)
    paths.set_title("(a) Trajectories")
    legend_above(paths)
    paths.set_xlabel(f"x [m]\n\n{textwrap.fill(beliefs.summary(), 80)}")

    panels = right.subplots(4, sharex=True, height_ratios=(1.5, 1, 1, 1.3))
    cameras = [camera_pose(scenario, m.info["robot"], m.obs.get("pan", ())) for m in moments]
    _plot_distances(panels[0], time, scenario, map, robot, np.array(cameras), target)
    if scenario.people or scenario.target.radius:
        gaps = np.array([moment.info["nearest_person"] for moment in moments])
        gaps[gaps >= NOBODY_NEAR] = np.nan
        panels[0].plot(time, gaps, color=palette.PARTICLE, label="Robot–person")
    legend_above(panels[0])
    size = scenario.target.size
    entropies = [_entropy(read_observation(m.obs, size).target.cov, size) for m in moments]
    panels[1].plot(time, entropies, color=palette.BELIEF)
    panels[1].set(title="(c) Entropy of the belief", ylabel="nat")
    plot_error(panels[2], time, beliefs)
    panels[2].set(title="(d) Estimation error", ylabel="m")
    legend_above(panels[2])
    _plot_detection(panels[3], time[1:], *detection_along(scenario, opaque_part(map), moments))
    if scenario.people:
        panels[3].set_title("(e) Detection, walls alone")
    for axes in panels:
        shade(axes, time[~visible], scenario.time_step)
    panels[3].set_xlabel(
        f"Time [s], at {scenario.time_step:g} s a step"
        + ("" if visible.all() else "; shaded where out of view")
    )
    right.align_ylabels()


def _plot_distances(
    axes: Axes,
    time: Floats,
    scenario: Scenario,
    map: Map,
    robot: Floats,
    camera: Floats,
    target: Floats,
) -> None:
    sectors = np.array([shapes.sector(scenario.sensor, pose) for pose in camera])
    points = shapely.points(target[:, :2])
    side = np.where(shapely.contains(sectors, points), -1, 1)
    to_sector = side * shapely.distance(shapely.boundary(sectors), points)
    axes.plot(time, to_sector, color=palette.TARGET, label="Target–view")
    if map.obstacles:
        sights = np.stack([camera[:, :2], target[:, :2]], axis=1)
        gaps = [opaque_part(map).clearance(sight, border=False) for sight in sights]
        axes.plot(time, gaps, color=palette.PLAN, label="Sight line–obstacle")
    gaps = [scenario.robot.clearance(map, pose) for pose in robot]
    axes.plot(time, gaps, color=palette.ROBOT, label="Robot–obstacle")
    axes.axhline(0, color=palette.INK, linewidth=0.6)
    axes.set(title="(b) Distances", ylabel="m")


def _plot_detection(axes: Axes, time: Floats, approximate: Floats, sampled: Floats) -> None:
    errors = np.abs(approximate - sampled)
    axes.plot(time, sampled, color=palette.OBSTACLE, linewidth=2.6, label="Monte Carlo")
    axes.plot(time, approximate, color=palette.ROBOT, linewidth=0.9, label="BPOD")
    mean = f", mean {errors.mean():.4f}" if len(errors) else ""
    axes.plot(time, errors, color=palette.TARGET, linewidth=0.9, label=f"Error{mean}")
    axes.set(title="(e) Probability of detection", ylim=(-0.03, 1.03))
    legend_above(axes)


@entry
def _entropy(cov: Covariance, size: int) -> float:
    return entropy(cov, size)
