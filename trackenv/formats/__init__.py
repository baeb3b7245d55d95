"""Readers of map and track files."""

from trackenv.formats.maps.load import load_map
from trackenv.formats.tracks.load import load_track

__all__ = ["load_map", "load_track"]
