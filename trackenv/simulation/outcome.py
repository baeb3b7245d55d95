"""A step's reward and true state, which agents do not get. In a row it follows the observation."""

from typing import Annotated

from trackenv.compiled import Record, Records
from trackenv.compiled.records import dtype_of
from trackenv.observation.row import Layout, columns_of
from trackenv.scenario.parameters import Scenario

FAILURES = (None, "collision", "lost", "person")
COLLISION, LOST, PERSON = 1, 2, 3


class StepOutcome(Record):
    reward: float
    visible: float
    failure: float  # an index into FAILURES
    truncated: float
    true_robot: Annotated[Records[float], 4]
    true_target: Annotated[Records[float], 3]
    shielded: float
    contact: float
    nearest_person: float  # [m] between the bodies
    mistaken: float  # perception takes somebody else for the target
    others: float  # how many people there are besides the target
    hidden_by: float  # an index into HIDDEN_BY
    cost: float  # for constrained learning


OUTCOME_WIDTH = dtype_of(StepOutcome).itemsize // 8


class StepLayout(Layout):
    """Where each entry of an observation and of its outcome lies."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.outcome = columns_of(StepOutcome, "reward", 4, self.width)
        self.true_robot = columns_of(StepOutcome, "true_robot", 4, self.width)
        self.true_target = columns_of(StepOutcome, "true_target", scenario.target.size, self.width)
        self.extras = {
            key: columns_of(StepOutcome, key, 1, self.width).start
            for key in ("shielded", "contact", "nearest_person", "mistaken", "others", "hidden_by")
        }
        self.width += OUTCOME_WIDTH
