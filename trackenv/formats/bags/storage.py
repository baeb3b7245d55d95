"""The three kinds of file that hold a bag's messages, as bytes.

rosbags' own readers for ROS 2 parse every topic's definition and QoS profiles, and so fail on
sound bags for the sake of topics that nobody asked for.
"""

import shutil
import struct
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, ClassVar, NamedTuple, cast

from trackenv.errors import FormatError, TrackEnvError
from trackenv.files import open_file, writing
from trackenv.formats.documents import columns_of, open_database

SUFFIXES = ".bag", ".bag.active", ".mcap", ".db3", ".mcap.zstd", ".db3.zstd"

RawMessages = Generator[tuple[int, int, bytes]]  # channel key, time of recording [ns], data


class BagError(FormatError):
    """What is wrong with the open bag."""


class Channel(NamedTuple):
    topic: str
    type: str  # as in nav_msgs/msg/Odometry
    serialization: str  # cdr or ros1, if it is ROS's
    definition: str  # empty if the file stores none
    size: int  # the number of messages


class Storage(ABC):
    magic: ClassVar[bytes]
    remedy: ClassVar[str]
    channels: dict[int, Channel]
    is_cut_short = False

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def open(self, file: Path, stack: ExitStack) -> None:
        """Fill `channels` from `file`, which is `path` or an unpacked copy of it."""

    @abstractmethod
    def read(self, chosen: Mapping[int, Channel]) -> RawMessages:
        """In the order of recording."""

    @contextmanager
    def explaining_damage(self, part: str = "its messages") -> Iterator[None]:
        try:
            yield
        except TrackEnvError:
            raise
        except Exception as error:  # Each decompressor and database has errors of its own.
            cause = " ".join(str(error).split())[:200].rstrip(".")
            detail = f" ({cause})" * (bool(cause) and not isinstance(error, LookupError))
            raise BagError(
                f"it is damaged: {part} in {self.path.name} cannot be read{detail}; "
                f"{self.remedy} may mend it"
            ) from None


class _Ros1(Storage):
    magic, remedy = b"#ROSBAG V", "`rosbag reindex`"

    def open(self, file: Path, stack: ExitStack) -> None:
        from rosbags.rosbag1 import reader

        class Reader(reader.Reader):
            def read_index_data(self, pos: int, indexes: Any) -> None:
                """Early recorders misstate an index's length, so go by its count, as ROS does."""
                stream = cast(Any, self.bio)
                header = reader.Header.read(stream, reader.RecordType.IDXDATA)
                entries = stream.read(4 + 12 * header.get_uint32("count"))[4:]
                indexes[header.get_uint32("conn")] += [
                    reader.IndexData(seconds * 10**9 + nanoseconds, pos, offset)
                    for seconds, nanoseconds, offset in struct.iter_unpack("<3I", entries)
                ]

        self._reader = stack.enter_context(Reader(file))
        self.channels = {
            each.id: Channel(each.topic, each.msgtype, "ros1", each.msgdef.data, each.msgcount)
            for each in self._reader.connections
        }

    def read(self, chosen: Mapping[int, Channel]) -> RawMessages:
        connections = [each for each in self._reader.connections if each.id in chosen]
        for connection, time, data in self._reader.messages(connections):
            yield connection.id, time, data


class _Sqlite(Storage):
    magic, remedy = b"SQLite format 3", "`.recover` in the sqlite3 shell"

    def open(self, file: Path, stack: ExitStack) -> None:
        self._database = database = stack.enter_context(closing(open_database(file)))
        definitions = {}
        if columns_of(database, "message_definitions"):  # Humble stores none.
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(database.execute(query))
        counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY 1"))
        self.channels = {
            key: Channel(topic, type, form, definitions.get(type) or "", counts.get(key, 0))
            for key, topic, type, form in database.execute(
                "SELECT id, name, type, serialization_format FROM topics"
            )
        }

    def read(self, chosen: Mapping[int, Channel]) -> RawMessages:
        yield from self._database.execute(
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(chosen))}) ORDER BY timestamp",
            list(chosen),
        )


class _Mcap(Storage):
    magic, remedy = b"\x89MCAP", "`mcap recover`"

    def open(self, file: Path, stack: ExitStack) -> None:
        from mcap import records
        from mcap.reader import SeekingReader

        self._file = stack.enter_context(open_file(file))
        self._index, summary = None, None
        with suppress(Exception):  # A recorder that dies leaves no summary.
            reader = SeekingReader(self._file, validate_crcs=True)
            summary = reader.get_summary()
        if summary and summary.statistics and summary.channels and summary.chunk_indexes:
            self._index, schemas, channels = reader, summary.schemas, summary.channels
            counts = Counter(summary.statistics.channel_message_counts)
        else:
            schemas, channels, counts = {}, {}, Counter()
            for record in self._scan():
                if isinstance(record, records.Message):
                    counts[record.channel_id] += 1
                elif isinstance(record, records.Schema):
                    schemas[record.id] = record
                elif isinstance(record, records.Channel):
                    channels[record.id] = record
        self.channels = {}
        for key, channel in channels.items():
            if schema := schemas.get(channel.schema_id):
                definition = schema.data.decode(errors="replace")
                self.channels[key] = Channel(
                    channel.topic, schema.name, channel.message_encoding, definition, counts[key]
                )

    def read(self, chosen: Mapping[int, Channel]) -> RawMessages:
        from mcap.records import Message

        records = self._scan()
        if self._index:
            topics = {channel.topic for channel in chosen.values()}
            records = (message for _, _, message in self._index.iter_messages(topics))
        for record in records:
            if isinstance(record, Message) and record.channel_id in chosen:
                yield record.channel_id, record.log_time, record.data

    def _scan(self) -> Iterator[Any]:
        """Every whole record, from the start."""
        from mcap.stream_reader import StreamReader

        self._file.seek(0)
        try:
            yield from StreamReader(cast(Any, _WholeReads(self._file)), validate_crcs=True).records
        except EOFError:
            self.is_cut_short = True


class _WholeReads(NamedTuple):
    """mcap would take a truncated record for a shorter one."""

    file: IO[bytes]

    def read(self, size: int) -> bytes:
        if len(data := self.file.read(size)) < size:
            raise EOFError
        return data


def open_storage(path: Path, stack: ExitStack) -> Storage:
    """Its first bytes give its kind. It stays open as long as `stack` does."""
    file = _unpacked(path, stack) if path.suffix.lower() == ".zstd" else path
    with open_file(file) as stream:
        start = stream.read(16)
    for kind in (_Ros1, _Sqlite, _Mcap):
        if start.startswith(kind.magic):
            storage = kind(path)
            with storage.explaining_damage("the index"):
                storage.open(file, stack)
            return storage
    cause = "does not begin as a bag does" if start else "is empty"
    raise BagError(f"it is damaged, or is no bag: {path.name} {cause}; copy or record it again")


def _unpacked(path: Path, stack: ExitStack) -> Path:
    import zstandard

    with writing(f"an unpacked copy of {path} in the temporary folder"):
        copy = Path(stack.enter_context(TemporaryDirectory())) / path.stem
        with open_file(path) as packed, copy.open("wb") as plain:
            try:
                shutil.copyfileobj(zstandard.ZstdDecompressor().stream_reader(packed), plain)
            except zstandard.ZstdError as error:
                raise BagError(f"it is damaged: {path.name}: {error}; copy it again") from None
    return copy
