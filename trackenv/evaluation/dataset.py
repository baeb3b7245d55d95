"""An agent's episodes as a Minari data set."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from trackenv._version import VERSION
from trackenv.arrays import Observation, finite_array
from trackenv.control.registry import AgentFactory, find_agent, make_agent
from trackenv.errors import FileError, ParameterError, missing_extra
from trackenv.evaluation.episode import tracking_env
from trackenv.evaluation.portable import portable_spec
from trackenv.evaluation.varied import AnyTask
from trackenv.files import writing
from trackenv.progress import progress_bar

try:
    import h5py  # noqa: F401 (Minari would miss it only once it writes)
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.dataset.minari_storage import MinariStorage
    from minari.namespace import create_namespace, list_local_namespaces
    from minari.storage import get_dataset_path
except ImportError:
    raise missing_extra("recording a data set", "data") from None


class Recording(NamedTuple):
    folder: Path
    steps: int
    successes: int


def record_dataset(agent: str, task: AnyTask, seeds: Sequence[int], dataset_id: str) -> Recording:
    """The data set appears whole, or not at all. One episode at a time is held in memory."""
    factory, spec = find_agent(agent), portable_spec(task)
    successes = 0
    with _new_dataset(dataset_id) as draft, progress_bar("episodes", len(seeds)) as advance:
        env = gym.make(spec, disable_env_checker=True)
        with writing(draft):
            storage = MinariStorage.new(draft, env.observation_space, env.action_space, spec)
            storage.update_metadata(_metadata(dataset_id, agent))
        for seed in seeds:
            episode = _episode(env, factory, seed)
            with writing(draft):
                storage.update_episodes([episode])
            successes += bool(episode.infos and episode.infos["is_success"][-1])
            advance(1, "")
        steps = int(storage.total_steps)
    return Recording(get_dataset_path(dataset_id), steps, successes)


@contextmanager
def _new_dataset(dataset_id: str) -> Iterator[Path]:
    """A hidden folder for the data, which gets its name if the block succeeds."""
    try:
        namespace = parse_dataset_id(dataset_id)[0]
    except (ValueError, TypeError):  # The second is Minari's answer to an id with no version.
        raise ParameterError(
            f"a data set's id is [NAMESPACE/]NAME-vN, as in tracking/bpod-v0, not {dataset_id!r}"
        ) from None
    with writing(f"the data set {dataset_id}"):
        final = get_dataset_path(dataset_id)
        if os.path.lexists(final):
            raise FileError(f"{final} exists; give another version, or run `minari delete` on it")
        scratch = TemporaryDirectory(".partial", ".", get_dataset_path())
    with scratch as folder:
        draft = Path(folder) / "dataset"
        draft.mkdir()
        yield draft / "data"
        with writing(final):
            if namespace and namespace not in list_local_namespaces():
                create_namespace(namespace)
            draft.rename(final)


def _metadata(dataset_id: str, agent: str) -> dict[str, Any]:
    return {
        "dataset_id": dataset_id,
        "minari_version": minari.__version__,
        "algorithm_name": agent,
        "description": f"Episodes of {agent} in TargetTracking-v0, from trackenv {VERSION}.",
        "requirements": [f"trackenv>={VERSION}"],
    }


def _episode(env: gym.Env[Observation, Any], factory: AgentFactory, seed: int) -> EpisodeBuffer:
    obs, info = env.reset(seed=seed)
    agent = make_agent(factory, env)
    agent.reset(seed=seed, map=tracking_env(env).known_map)
    observations, infos, steps, over = [obs], [info], [], False
    while not over:
        asked = agent.act({key: value.copy() for key, value in obs.items()})
        # The env gets just what is stored, a member of the action space, or no replay would match.
        action = finite_array("the action", asked, 2).clip(-1, 1).astype(np.float32)
        obs, reward, terminated, truncated, info = env.step(action)
        observations.append(obs)
        infos.append(info)
        steps.append((action, reward, terminated, truncated))
        over = terminated or truncated
    actions, rewards, terminations, truncations = map(list, zip(*steps, strict=True))
    return EpisodeBuffer(
        seed=seed,
        observations=_stacked(observations),
        actions=actions,
        rewards=rewards,
        terminations=terminations,
        truncations=truncations,
        infos=_stacked(infos),
    )


def _stacked(steps: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {key: np.array([step[key] for step in steps]) for key in steps[0]}
