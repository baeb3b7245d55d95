"""Telling an agent's versions apart, so that a run never mixes two of them."""

from typing import NamedTuple

from trackenv.control.registry import AgentFactory, is_built_in
from trackenv.errors import TrackEnvError
from trackenv.evaluation.cases import Source
from trackenv.evaluation.own import NOTHING, OwnTask
from trackenv.evaluation.runs.fingerprint import Fingerprint, UnreadableValue
from trackenv.evaluation.wrapped import Env, WrappedEnv, agent_for
from trackenv.simulation.task import Task


class AgentIdentity(NamedTuple):
    digest: str | None
    opaque: str | None = None  # the kind of value that left it without a digest
    holds_weights: bool = False  # which version 1 of `run.json` did not record


def identify(factory: AgentFactory, task: Task | None, own: OwnTask = NOTHING) -> AgentIdentity:
    """Of the factory and, given a task, of the agent that it builds, which may load weights."""
    return identity_of(factory, task and try_building(factory, Source(task, own=own).wrapped()))


def try_building(factory: AgentFactory, env: Env) -> object:
    """Raises if the agent does not suit the task. Its own bugs only fail its episodes."""
    if isinstance(env, WrappedEnv):
        env.reset(seed=0)
    try:
        return agent_for(factory, env)
    except TrackEnvError:
        raise
    except (Exception, SystemExit) as error:
        return type(error).__name__


def identity_of(factory: AgentFactory, built: object) -> AgentIdentity:
    fingerprint = Fingerprint()
    if is_built_in(factory):
        factory = getattr(factory, "identified_as", factory)
        return AgentIdentity(fingerprint((factory, getattr(built, "policy", None))))
    try:
        return AgentIdentity(fingerprint((factory, built)), None, fingerprint.holds_weights)
    except UnreadableValue as error:
        return AgentIdentity(None, str(error), True)
