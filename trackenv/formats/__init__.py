"""Readers of map and track files."""

from trackenv.formats.maps import load_map
from trackenv.formats.tracks import load_track

__all__ = ["load_map", "load_track"]
