"""The scene, under the name by which users draw a `LiveTracker`."""

from trackenv.pickling import answer_to_former_names
from trackenv.rendering.scene import Scene as PerceptionScene

__all__ = ["PerceptionScene"]


answer_to_former_names(__name__)
