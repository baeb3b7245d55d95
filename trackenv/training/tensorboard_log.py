"""Training logs for TensorBoard.

Its own writer works in a thread, where a full disk ends in a traceback.
"""

import io
import secrets
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from trackenv.errors import missing_extra, warn
from trackenv.files import writing


class TensorBoardLog:
    """Each run, and each resumption, adds a file to `folder`."""

    def __init__(self, folder: Path, first_step: int) -> None:
        self._path = folder / f"events.out.tfevents.{time.time():.6f}.{secrets.token_hex(4)}"
        try:
            import tensorboard.compat.proto.event_pb2  # noqa: F401
        except ImportError:
            warn(str(missing_extra("a log for TensorBoard", "rl")))
            self._is_on = False
            return
        self._is_on = True
        self._append(file_version="brain.Event:2")
        # TensorBoard then drops what a killed run logged after its last checkpoint.
        self._append(step=first_step + 1, session_log={"status": "START"})

    def add(self, step: int, scalars: Mapping[str, float]) -> None:
        values = [{"tag": tag, "simple_value": float(value)} for tag, value in scalars.items()]
        if self._is_on:
            self._append(step=step, summary={"value": values})

    def _append(self, **fields: Any) -> None:
        from tensorboard.compat.proto.event_pb2 import Event
        from tensorboard.summary.writer.record_writer import RecordWriter

        record = io.BytesIO()
        RecordWriter(record).write(Event(wall_time=time.time(), **fields).SerializeToString())
        with writing(self._path):
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("ab") as file:
                file.write(record.getvalue())
