"""The built-in rewards."""

from trackenv.belief.ekf import Belief, entropy
from trackenv.compiled import kernel
from trackenv.geometry.plane import clamp
from trackenv.models.system import WALKING_SPEED
from trackenv.simulation.outcome import StepOutcome
from trackenv.simulation.state import Rules

_PERSONAL_SPACE = 0.5  # [L] between the bodies
_ROUGH = 10.0  # [L/s³]


@kernel
def task_reward(rules: Rules, belief: Belief, out: StepOutcome) -> float:
    if rules.reward.entropy:
        earned = -entropy(belief.cov, rules.model.target_size)
    else:
        earned = rules.reward.in_view * (out.visible > 0)
    return earned - rules.reward.failure_cost * (out.failure > 0)


@kernel
def social_cost(rules: Rules, out: StepOutcome, jerk: float, has_people: bool) -> float:
    """contact + closeness · max(1 − gap / 0.5 L, 0)² + jerk · (j / 10 L/s³)², each by its cost."""
    reward, scale = rules.reward, rules.model.target_speed / WALKING_SPEED
    cost = reward.jerk_cost * (jerk / (_ROUGH * scale)) ** 2 if reward.jerk_cost else 0.0
    if has_people:
        depth = clamp(1.0 - out.nearest_person / (_PERSONAL_SPACE * scale), 0.0, 1.0)
        cost += reward.contact_cost * out.contact + reward.closeness_cost * depth**2
    return cost
