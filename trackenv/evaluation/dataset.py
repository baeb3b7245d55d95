"""An agent's episodes as a Minari data set."""

import io
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import gymnasium as gym
import numpy as np

from trackenv._version import VERSION
from trackenv.arrays import Observation, finite_array
from trackenv.control.registry import AgentFactory, find_agent, make_agent, marked
from trackenv.errors import FileError, ParameterError, missing_extra
from trackenv.evaluation.cases import Source
from trackenv.evaluation.episode import tracking_env
from trackenv.evaluation.portable import portable_spec
from trackenv.files import sole_writer, writing
from trackenv.progress import progress_bar

try:
    import h5py
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_dataset import parse_dataset_id
    from minari.dataset.minari_storage import MinariStorage
    from minari.namespace import create_namespace, list_local_namespaces
    from minari.storage import get_dataset_path
except ImportError:
    raise missing_extra("recording a data set", "data") from None

_HDF5_FILE = "main_data.hdf5"
_HDF5_OVERHEAD = 1_000_000  # [bytes] at most, for an episode's groups and chunk indexes


class Recording(NamedTuple):
    folder: Path
    steps: int
    successes: int


def record_dataset(agent: str, source: Source, seeds: Sequence[int], dataset_id: str) -> Recording:
    """The data set appears whole, or not at all. One episode at a time is held in memory."""
    factory, spec = find_agent(agent), portable_spec(source)
    successes = 0
    with _new_dataset(dataset_id) as draft, progress_bar("episodes", len(seeds)) as advance:
        env = gym.make(spec, disable_env_checker=True)
        name = f"the data set {dataset_id} in {get_dataset_path()}"
        with writing(name):
            storage = MinariStorage.new(draft, env.observation_space, env.action_space, spec)
            storage.update_metadata(_metadata(dataset_id, marked(agent, factory)))
            (draft / _HDF5_FILE).write_bytes(_empty_hdf5())
        for seed in seeds:
            episode = _episode(env, factory, seed)
            with writing(name):
                _reserve_room(draft / _HDF5_FILE, episode)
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
        final, root = get_dataset_path(dataset_id), get_dataset_path()
        _remove_abandoned_drafts(root)
    draft = root / f".{quote(dataset_id, safe='')}.partial"
    with sole_writer(draft, f"another `trackenv record` is writing {dataset_id}; give another id"):
        if os.path.lexists(final):
            raise FileError(f"{final} exists; give another version, or run `minari delete` on it")
        try:
            shutil.rmtree(draft, ignore_errors=True)
            with writing(final):
                (draft / "dataset").mkdir(parents=True)
            yield draft / "dataset" / "data"
            with writing(final):
                if namespace and namespace not in list_local_namespaces():
                    create_namespace(namespace)
                (draft / "dataset").rename(final)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


def _remove_abandoned_drafts(root: Path) -> None:
    """Those of runs that were killed, and so hold their locks no more."""
    for draft in root.glob(".*.partial"):
        if (draft / "dataset").is_dir():
            with suppress(FileError), sole_writer(draft, "it is in use", without_locks=False):
                shutil.rmtree(draft, ignore_errors=True)


def _empty_hdf5() -> bytes:
    with h5py.File(image := io.BytesIO(), "w", track_order=True):
        pass
    return image.getvalue()


def _reserve_room(path: Path, episode: EpisodeBuffer) -> None:
    """A write that fails inside HDF5 can crash the process, so let a plain one fail first.

    HDF5 writes over this padding, and cuts off the rest when it closes the file.
    """
    arrays = [*episode.observations.values(), *(episode.infos or {}).values(), episode.actions]
    size = 2 * sum(np.asarray(each).nbytes for each in arrays) + _HDF5_OVERHEAD
    with path.open("ab") as file:
        # Random, since a file system that compresses would set no room aside for zeros.
        file.write(np.random.default_rng(0).bytes(size))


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
        action = (
            finite_array("the action", asked, *env.action_space.shape or ())
            .clip(-1, 1)
            .astype(np.float32)
        )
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
