"""The scene, under the name by which users draw a `LiveTracker`."""

from trackenv.rendering.scene import Scene as PerceptionScene

__all__ = ["PerceptionScene"]
