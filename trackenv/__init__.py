"""Visibility-aware target tracking: a Gymnasium environment, planners and tools around them."""

import pkgutil
import sys

# In an editable install, this is what finds `agents/` and `maps/` beside this folder.
__path__ = pkgutil.extend_path(__path__, __name__)

import gymnasium

from trackenv._version import VERSION as __version__
from trackenv.belief.detection import detection_probability
from trackenv.bodies.body import Body
from trackenv.control.agent import Agent, Diagnostics
from trackenv.control.model import Model
from trackenv.control.registry import make_agent
from trackenv.crowds.model import CrowdModel
from trackenv.envs.grid import GridObservation, GridVectorObservation
from trackenv.envs.two_players import parallel_env
from trackenv.envs.wrappers import FlatObservation, FlatVectorObservation
from trackenv.errors import TrackEnvError, TrackEnvWarning
from trackenv.evaluation.own_metrics import Episode
from trackenv.formats import load_map, load_track
from trackenv.geometry.map import Map
from trackenv.geometry.track import Track
from trackenv.live.live_tracker import LiveTracker
from trackenv.live.tracker import Tracker
from trackenv.models.sensors import Sensor
from trackenv.observation.features import Flattener
from trackenv.pickling import FormerModules
from trackenv.reporting.compare import Comparison, compare, load_comparison
from trackenv.scenario.files import load_scenario
from trackenv.scenario.parameters import Scenario
from trackenv.simulation.outcome import FAILURES
from trackenv.simulation.sensors.sector import HIDDEN_BY

__all__ = [
    "FAILURES",
    "HIDDEN_BY",
    "Agent",
    "Body",
    "Comparison",
    "CrowdModel",
    "Diagnostics",
    "Episode",
    "FlatObservation",
    "FlatVectorObservation",
    "Flattener",
    "GridObservation",
    "GridVectorObservation",
    "LiveTracker",
    "Map",
    "Model",
    "Scenario",
    "Sensor",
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
    "parallel_env",
]

sys.meta_path.append(FormerModules)

gymnasium.register(
    "TargetTracking-v0",
    entry_point="trackenv.envs.env:TargetTrackingEnv",
    vector_entry_point="trackenv.envs.vector:TargetTrackingVectorEnv",
)
