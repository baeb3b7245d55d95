"""The side panel and the warnings for a robot with perception."""

import math

import pygame

from trackenv.geometry.map import NO_MAP
from trackenv.rendering import palette
from trackenv.rendering.canvas import write
from trackenv.rendering.panel import Key, draw_figures, draw_legend, verdict
from trackenv.rendering.perception_painter import AHEAD
from trackenv.rendering.perception_scene import PerceptionScene

_NEVER = 1e3  # [s] as the observation has it
_STATUS = {"tracking": palette.ROBOT, "searching": palette.BELIEF, "lost": palette.TARGET}


def draw_perception_panel(surface: pygame.Surface, scene: PerceptionScene) -> None:
    ended = scene.truth and verdict(scene.truth.info["failure"], scene.truth.info["is_success"])
    status = ended or (scene.status.capitalize(), _STATUS.get(scene.status, palette.MUTED))
    draw_figures(surface, scene.title, status, _figures(scene))
    draw_legend(surface, _legend(scene), top=310)


def draw_warnings(stage: pygame.Surface, scene: PerceptionScene) -> None:
    info = scene.truth.info if scene.truth else {}
    warnings = {
        "Contact": info.get("contact"),
        "Wrong person": info.get("mistaken"),
        "Braking": scene.diagnostics.braking,
        "Shield": scene.shielded,
    }
    for row, text in enumerate(filter(warnings.get, warnings)):
        area = pygame.Rect(20, 20 + 36 * row, 140, 28)
        pygame.draw.rect(stage, palette.TARGET, area, border_radius=6)
        write(stage, text, "#ffffff", 14, bold=True, center=area.center)


def _figures(scene: PerceptionScene) -> list[tuple[str, str]]:
    obs, truth, chosen = scene.obs, scene.truth, scene.chosen
    figures = [("Time", f"{scene.elapsed:.1f} s")]
    if obs:
        figures.append(("Speed", f"{obs['robot'][3]:z.2f} m/s"))
        figures.append(("People tracked", str(len(scene.tracks))))
    if obs and scene.is_following:
        distance = math.dist(obs["robot"][:2], obs["target_mean"][:2])
        figures.append(("To the target", f"{distance:.1f} m"))
        figures.append(("Identity", "–" if chosen is None else f"{chosen[6]:.0%}"))
        unsighted = obs["target_unseen"][1]
        figures.append(("Last on camera", f"{unsighted:.1f} s" if unsighted < _NEVER else "–"))
    if truth:
        figures.append(("Loss rate", f"{truth.steps_unseen / max(truth.steps, 1):.1%}"))
    if scene.plan_time is not None:
        figures.append(("Plan time", f"{1000 * scene.plan_time:.2f} ms"))
    return figures


def _legend(scene: PerceptionScene) -> list[Key]:
    truth, scenario = scene.truth is not None, scene.scenario
    crowd, scanner = truth and bool(scenario.people), bool(scenario.scanner.beams)
    keys = {
        ("Robot", palette.ROBOT, "dot"): True,
        ("Plan", palette.PLAN, "line"): True,
        ("Target", palette.TARGET, "dot"): truth,
        ("Other person", palette.PERSON, "dot"): crowd,
        ("Taken for the target", palette.BELIEF, "brackets"): True,
        (f"Tracked, {AHEAD:g} s ahead", palette.BELIEF, "ring"): True,
        ("Detection", palette.INK, "cross"): True,
        ("Camera's view", "#cce8f8", "patch"): True,
        ("Hidden by people", "#f9dbde", "patch"): crowd,
        ("Scan", palette.SCAN, "specks"): scanner,
        ("Remembered obstacle", palette.INK, "specks"): scanner,
        ("On its map", palette.MAPPED, "patch"): scene.known_map != NO_MAP,
        ("Not on its map", palette.UNMAPPED, "patch"): truth and scenario.map_knowledge != "full",
        ("Particles", palette.PARTICLE, "specks"): scene.diagnostics.particles is not None,
    }
    return [key for key, shown in keys.items() if shown]
