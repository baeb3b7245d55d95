"""Limits on input, far above real use. They are checked before the costly work."""

import numpy as np

from trackenv.errors import ParameterError

TABLE_BYTES = 128_000_000
MAP_BYTES = 64_000_000  # JSON, GeoJSON, XML and MovingAI
SETTINGS_BYTES = 64_000  # YAML and TOML
IMAGE_BYTES = 256_000_000
PIXELS = 40_000_000
VERTICES = 500_000
ROWS = 2_000_000
LINE_LENGTH = 100_000
NESTING = 64

_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ParameterError(f"it has more than {limit:,} {what}, which is the limit")


def check_nesting(text: str) -> None:
    """For the brackets of JSON, YAML and TOML."""
    check_limit(text.count("[") + text.count("{"), VERTICES, "vertices, rings and features")
    brackets = text.encode(errors="replace").translate(None, _NOT_BRACKETS).replace(b"{", b"[")
    steps = np.where(np.frombuffer(brackets, np.uint8) == ord("["), np.int8(1), np.int8(-1))
    check_limit(int(steps.cumsum(dtype=np.int32).max(initial=0)), NESTING, "levels of nesting")
