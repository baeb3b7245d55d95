"""What a step tells the experimenter and not the agent. It follows the observation in a row."""

from typing import Annotated

from trackenv.compiled import Record, Records
from trackenv.compiled.records import dtype_of
from trackenv.control.observation import Layout, columns_of
from trackenv.scenario.parameters import Scenario

FAILURES = (None, "collision", "lost")
COLLISION, LOST = 1, 2


class Outcome(Record):
    reward: float
    visible: float
    failure: float  # an index into FAILURES
    truncated: float
    true_robot: Annotated[Records[float], 4]
    true_target: Annotated[Records[float], 3]


OUTCOME_WIDTH = dtype_of(Outcome).itemsize // 8


class StepLayout(Layout):
    """Where each entry of an observation and of its outcome lies."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.outcome = columns_of(Outcome, "reward", 4, self.width)
        self.true_robot = columns_of(Outcome, "true_robot", 4, self.width)
        self.true_target = columns_of(Outcome, "true_target", scenario.target.size, self.width)
        self.width += OUTCOME_WIDTH
