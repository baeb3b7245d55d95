"""ROS 1 and ROS 2 bags, read through rosbags. Messages have the same fields as rclpy's."""

from collections.abc import Collection, Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from trackenv.errors import FormatError, missing_extra
from trackenv.files import open_file

_SUFFIXES = ".bag", ".mcap", ".db3"
TRANSFORMS = "tf2_msgs/TFMessage", "tf/tfMessage"


def is_bag(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES or (path / "metadata.yaml").is_file()


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + 1e-9 * stamp.nanosec)


class BagError(FormatError):
    """What is wrong with the open bag."""


class Bag:
    """An open bag. `open_bag` puts its name before its errors.

    Attributes:
        types: Of each topic that has messages, as in `nav_msgs/Odometry`.
    """

    def __init__(self, reader: Any) -> None:
        self._reader = reader
        self._connections = [each for each in reader.connections if each.msgcount]
        self.types = {c.topic: c.msgtype.replace("/msg/", "/") for c in self._connections}

    def topics_of(self, types: Collection[str]) -> list[str]:
        return sorted(topic for topic, kind in self.types.items() if kind in types)

    def choose(self, what: str, types: Collection[str], given: str | None, how: str) -> str | None:
        """The topic that is `given`, or else the only one of these types, if there is any."""
        topics = self.topics_of(types)
        if given is None and len(topics) > 1:
            raise BagError(f"it has {what} on {', '.join(topics)}; choose one with {how}")
        if given is None:
            return next(iter(topics), None)
        for topic in topics:
            if topic.lstrip("/") == given.lstrip("/"):
                return topic
        raise BagError(f"it has no {what} on {given}; {self.contents()}")

    def contents(self) -> str:
        listed = ", ".join(f"{topic} ({kind})" for topic, kind in sorted(self.types.items()))
        return f"it holds {listed or 'no messages'}"

    def count(self, topics: Collection[str]) -> int:
        return sum(each.msgcount for each in self._connections if each.topic in topics)

    def messages(self, topics: Collection[str]) -> Generator[tuple[str, float, Any]]:
        """Each one's topic, the time at which it was recorded, and itself, in that order."""
        chosen, read = [each for each in self._connections if each.topic in topics], 0
        if not chosen:
            return
        with _damage(), closing(self._reader.messages(chosen)) as stream:
            for connection, time, data in stream:
                read += 1
                message = self._reader.deserialize(data, connection.msgtype)
                yield connection.topic, 1e-9 * time, message
        if read < self.count(topics):
            raise BagError(f"it is damaged: only {read} of {self.count(topics)} messages are there")


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """A `.bag`, `.mcap` or `.db3` file, or the folder that `ros2 bag record` makes."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise missing_extra("reading a bag", "bags") from None
    with open_file(path / "metadata.yaml" if path.is_dir() else path, 2**62):
        pass  # This names the cause if it cannot be read.
    if not is_bag(path):
        raise FormatError(f"{path} is no bag: give a {', '.join(_SUFFIXES)} file, or its folder")
    try:
        with _damage():
            # Bags from before ROS 2 Iron do not define their types.
            reader = AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE))
            reader.open()
        with closing(reader):
            yield Bag(reader)
    except BagError as error:
        raise FormatError(f"{path}: {error}") from None


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Each decompressor and database has errors of its own.
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise BagError(
            f"it is damaged, or is no bag ({cause}); if the recording was cut short, "
            "`rosbag reindex`, `ros2 bag reindex` or `mcap recover` may mend it"
        ) from None
