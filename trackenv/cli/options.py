"""Flags that several commands share."""

from typing import Annotated

from typer import Option

ScenarioFlag = Annotated[
    str, Option("--scenario", metavar="NAME|FILE", help="unicycle, linear, indoor or a TOML file.")
]
MapFlag = Annotated[
    str | None, Option("--map", metavar="NAME|FILE", help="clutter, room, random or a map file.")
]
TrackFlag = Annotated[
    str | None, Option("--track", metavar="FILE", help="A track for the target to replay.")
]
MotionFlag = Annotated[
    str | None, Option("--motion", metavar="KIND", help="Generated motion: flowing or hairpin.")
]
NOISE_SCALE_HELP = "The paper's β, which multiplies the sensor's covariance."
