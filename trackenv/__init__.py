"""Visibility-aware target tracking: a Gymnasium environment, planners and tools around them."""

import pkgutil

# In an editable install, this is what finds `agents/` and `maps/` beside this folder.
__path__ = pkgutil.extend_path(__path__, __name__)

import gymnasium

from trackenv._version import VERSION as __version__
from trackenv.errors import TrackEnvError, TrackEnvWarning
from trackenv.evaluation.comparison import compare
from trackenv.evaluation.results import Comparison, load_comparison
from trackenv.formats import load_map, load_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.simulation.agent import Agent, Diagnostics
from trackenv.simulation.detection import detection_probability
from trackenv.simulation.registry import make_agent
from trackenv.simulation.scenario import Scenario
from trackenv.simulation.scenario_file import load_scenario
from trackenv.simulation.tracker import Tracker
from trackenv.wrappers import FlatObservation, FlatVectorObservation

__all__ = [
    "Agent",
    "Comparison",
    "Diagnostics",
    "FlatObservation",
    "FlatVectorObservation",
    "Map",
    "Scenario",
    "Track",
    "TrackEnvError",
    "TrackEnvWarning",
    "Tracker",
    "__version__",
    "compare",
    "detection_probability",
    "load_comparison",
    "load_map",
    "load_scenario",
    "load_track",
    "make_agent",
]

gymnasium.register(
    "TargetTracking-v0",
    entry_point="trackenv.simulation.env:TargetTrackingEnv",
    vector_entry_point="trackenv.simulation.vector:TargetTrackingVectorEnv",
)
