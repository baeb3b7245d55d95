"""The people who were recorded along with a track."""

import numpy as np

from trackenv.errors import ParameterError
from trackenv.geometry.plane import Points
from trackenv.simulation.task import Task


def others_of(task: Task) -> Points:
    """A row for each step and a column for each who is there at once. NaN stands for nobody."""
    if task.scenario.people != "recorded":
        return np.zeros((0, 0), np.complex128)
    raise ParameterError('people="recorded" needs a track from a file that holds several')
