"""The words round the picture: the status, readouts, legend and flags."""

import math
from collections.abc import Iterator

import numpy as np
import pygame

from trackenv.observation.perceived import NEVER
from trackenv.rendering import palette
from trackenv.rendering.canvas import Legend, write
from trackenv.rendering.scene import TRAIL_STEPS, Scene, Truth
from trackenv.simulation.sensors.sector import HIDDEN_BY

_LEFT, _RIGHT, _TOP = 20, 220, 102  # [pixels] of the rows
_ROW, _LEGEND_ROW, _CHART = 23, 20, 84  # [pixels] their heights
_FAILURES = {"collision": "Collision", "lost": "Target lost", "person": "Ran into someone"}
_STATUS_COLOURS = {
    "in view": palette.ROBOT,
    "tracking": palette.ROBOT,
    "searching": palette.BELIEF,
    "lost": palette.TARGET,
    "blocked": palette.TARGET,
}
_CAUSES = {
    "range": "Out of range",
    "angle": "Off to the side",
    "wall": "Behind a wall",
    "person": "Behind someone",
}
_MARKS = "dot", "brackets", "ring", "cross", "line", "specks", "patch"  # in the legend's order
_STROKES = {
    "line": [[(-7, 0), (7, 0)]],
    "cross": [[(-4, -4), (4, 4)], [(-4, 4), (4, -4)]],
    "specks": [[(x, 0), (x + 1, 0)] for x in (-6, -2, 2, 6)],
    "brackets": [[(x, y // 2), (x, y), (x // 2, y)] for x in (-6, 6) for y in (-6, 6)],
}


def draw_panel(surface: pygame.Surface, scene: Scene, legend: Legend, bottom: int) -> None:
    """The legend ends at `bottom`. Readouts, and then a chart, take the room that it leaves."""
    surface.fill(palette.PANEL)
    title = scene.title or "trackenv"
    title = title if len(title) <= 16 else "…" + title[-15:]
    write(surface, title, palette.INK, 20, bold=True, topleft=(_LEFT, 20))
    _draw_badge(surface, *_status(scene), pygame.Rect(_LEFT, 56, _RIGHT - _LEFT, 32))
    y, bottom = _TOP, bottom - _LEGEND_ROW * len(legend)
    for label, value in _readouts(scene):
        if y + _ROW <= bottom:
            _draw_readout(surface, label, value, y)
            y += _ROW
    if scene.truth and y + _CHART <= bottom:
        _draw_errors(surface, scene.truth, y)
    _draw_legend(surface, legend, bottom)


def draw_flags(surface: pygame.Surface, scene: Scene) -> None:
    info = scene.truth.info if scene.truth else {}
    flags = {
        ("Contact", palette.TARGET): info.get("contact"),
        ("Wrong person", palette.TARGET): info.get("mistaken"),
        (_CAUSES.get(HIDDEN_BY[info.get("hidden_by", 0)], ""), palette.VALID): info.get(
            "hidden_by"
        ),
        ("Braking", palette.TARGET): scene.diagnostics.braking,
        ("Shield", palette.TARGET): scene.shielded,
    }
    for row, flag in enumerate(filter(flags.get, flags)):
        _draw_badge(surface, *flag, pygame.Rect(20, 20 + 36 * row, 150, 28))


def _status(scene: Scene) -> tuple[str, str]:
    info = scene.truth.info if scene.truth else {}
    if info.get("failure"):
        return _FAILURES[info["failure"]], palette.TARGET
    if info.get("is_success"):
        return "Success", palette.PLAN
    return scene.status.capitalize(), _STATUS_COLOURS.get(scene.status, palette.MUTED)


def _readouts(scene: Scene) -> Iterator[tuple[str, str]]:
    """Those that the scene has, the most telling first."""
    scenario, obs, truth, chosen = scene.scenario, scene.obs, scene.truth, scene.chosen
    yield f"Step {truth.steps} / {scenario.steps}" if truth else "Time", f"{scene.elapsed:.1f} s"
    if obs:
        sideways = f", {scene.velocity.imag:z.2f}" * scene.slides
        yield "Speed" + ", left" * scene.slides, f"{scene.velocity.real:z.2f}{sideways} m/s"
    if "people" in obs:
        yield "People tracked", str(len(scene.tracks))
    if scene.is_following:
        yield "To the target", f"{math.dist(obs['robot'][:2], obs['target_mean'][:2]):.1f} m"
    if scene.is_following and "target_unseen" in obs:
        off_camera = obs["target_unseen"][1]
        yield "Identity", "–" if chosen is None else f"{chosen[6]:.0%}"
        yield "Last on camera", f"{off_camera:.1f} s" if off_camera < NEVER else "–"
    if scenario.perception == "ideal":
        yield "Perception", "ideal"
    if truth:
        yield "Loss rate", f"{truth.steps_unseen / max(truth.steps, 1):.1%}"
    if scene.plan_time is not None:
        yield "Plan time", f"{1000 * scene.plan_time:.2f} ms"
    if truth:
        yield "Mean error", f"{truth.total_error / max(truth.steps, 1):.3f} m"
        yield "Clearance", f"{scenario.robot.clearance(scene.map, obs['robot']):.2f} m"
    if (detection := scene.diagnostics.detection) is not None and len(detection):
        yield "Next BPOD", f"{detection[0]:.3f}"


def _draw_badge(surface: pygame.Surface, text: str, colour: str, area: pygame.Rect) -> None:
    pygame.draw.rect(surface, colour, area, border_radius=6)
    write(surface, text, "#ffffff", 15, bold=True, center=area.center)


def _draw_readout(surface: pygame.Surface, label: str, value: str, y: int) -> None:
    write(surface, label, palette.MUTED, 14, topleft=(_LEFT, y))
    write(surface, value, palette.INK, 14, topright=(_RIGHT, y))


def _draw_errors(surface: pygame.Surface, truth: Truth, top: int) -> None:
    """The recent estimation error, shaded where the target was out of view."""
    errors, area = np.array(truth.errors), pygame.Rect(_LEFT, top + _ROW, _RIGHT - _LEFT, 52)
    _draw_readout(surface, "Error", f"{errors[-1]:.2f} m", top)
    pygame.draw.rect(surface, palette.FLOOR, area)
    x = area.left + np.arange(len(errors)) * (area.width - 1) / TRAIL_STEPS
    y = area.bottom - 2 - (area.height - 4) * errors / max(errors.max(), 1e-9)
    for left in x[~np.array(truth.sightings)]:
        pygame.draw.rect(surface, palette.OCCLUDED_FLOOR, (left, area.top, 2, area.height))
    if len(errors) > 1:
        pygame.draw.aalines(surface, palette.BELIEF, False, np.c_[x, y].tolist())


def _draw_legend(surface: pygame.Surface, legend: Legend, top: int) -> None:
    entries = sorted(legend.items(), key=lambda entry: _MARKS.index(entry[1][1]))
    for row, (label, (colour, mark)) in enumerate(entries):
        x, y = _LEFT + 7, top + _LEGEND_ROW * row + _LEGEND_ROW // 2
        if mark == "patch":
            pygame.draw.rect(surface, colour, (_LEFT, y - 7, 15, 15), border_radius=3)
        elif mark in _STROKES:
            for stroke in _STROKES[mark]:
                pygame.draw.lines(surface, colour, False, np.add(stroke, (x, y)).tolist(), 2)
        else:
            pygame.draw.aacircle(surface, colour, (x, y), 6, 2 if mark == "ring" else 0)
        write(surface, label, palette.INK, 14, midleft=(_LEFT + 26, y))
