"""A sensor of position alone, as in the paper's first simulation."""

CHANNELS = ("range", "bearing")
