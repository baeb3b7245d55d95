"""`Sensor`: a kind of sensor, as plain functions, and the built-in kinds."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

from trackenv.compiled import entry, kernel
from trackenv.errors import ParameterError
from trackenv.models.sensor import CompiledSensor, Reading, Sector
from trackenv.parts.compiling import Numbers, address_for, compiled
from trackenv.parts.faults import Contract
from trackenv.parts.part import Part


class Sighting(NamedTuple):
    """The target in the sensor's frame."""

    range: float  # [m]
    bearing: float  # [rad]
    heading: float  # [rad]
    x: float  # [m] ahead
    y: float  # [m] to the left


class Sensor(Part):
    """What a robot senses of its target. The filters work out the Jacobian.

    Each function takes `(target, sensor)`. `target` has `range`, `bearing`, `heading`, `x` and `y`
    in the sensor's frame, and `sensor` has the scenario's `min_range`, `max_range` and `angle`.

    Args:
        channels: The names of the one to three numbers in `obs["measurement"]`.
        read: Gives those numbers, with no noise. Without it the channels are some of `"range"`,
            `"bearing"` and `"heading"`, in that order.
        noise: Gives what multiplies each variance of `sensor.noise`.
        view: Says whether it sees a target that is in the scenario's sector and in line of sight.
        angles: The channels that wrap at ±π.
    """

    SETTING = "sensor.kind"
    BUILT_IN: ClassVar = {
        name: f"{__name__}:{name.upper().replace('-', '_')}"
        for name in ("camera", "range-bearing", "stereo", "bearing")
    }

    def __init__(
        self,
        channels: Sequence[str],
        read: Callable[[Sighting, Sector], Any] | None = None,
        noise: Callable[[Sighting, Sector], Any] | None = None,
        view: Callable[[Sighting, Sector], Any] | None = None,
        angles: Sequence[str] = ("bearing", "heading"),
    ) -> None:
        names = (channels,) if isinstance(channels, str) else channels
        if not (isinstance(names, Sequence) and 1 <= len(set(names)) == len(names) <= 3):
            raise ParameterError(f"a Sensor's channels are 1 to 3 distinct names, not {channels!r}")
        self.channels, self.angles = tuple(names), tuple(name for name in names if name in angles)
        self.read = read and self._plain("read", read)
        self.noise = noise and self._plain("noise", noise)
        self.view = view and self._plain("view", view)
        if not (read or self.is_polar):
            raise ParameterError(
                f"a Sensor of {self.channels} needs `read`; without it, the channels are some of "
                f"{Reading._fields}, in that order"
            )

    @property
    def is_polar(self) -> bool:
        """Whether its channels are fields of `Reading`, which say where the target is."""
        return self.channels == tuple(name for name in Reading._fields if name in self.channels)


def slots_of(sensor: Sensor) -> tuple[int, ...]:
    """Where each channel lies in a `Reading`."""
    order = Reading._fields if sensor.is_polar else sensor.channels
    return tuple(map(order.index, sensor.channels))


@functools.cache
def compile_sensor(sensor: Sensor) -> CompiledSensor:
    read, noise, view = sensor.read, sensor.noise, sensor.view
    example = Sighting(5.0, 0.2, 0.1, 4.9, 1.0), Sector(1.0, 10.0, 2.0)
    names, slots = sensor.channels, slots_of(sensor)
    return CompiledSensor(
        _address(Contract(sensor, read, names, example), slots) if read else 0,
        _address(Contract(sensor, noise, names, example, least=0.0), slots) if noise else 0,
        _address(Contract(sensor, view, ["true or false"], example), (0,)) if view else 0,
        0 if sensor.is_polar else len(names),
        sum(1 << slot for slot, name in zip(slots, names, strict=True) if name in sensor.angles),
    )


def _address(contract: Contract, slots: tuple[int, ...]) -> int:
    own = compiled(contract)
    first, second, third = (slots.index(i) if i in slots else -1 for i in range(3))

    @entry
    def sensor_entry(exact: Reading, sector: Sector) -> Reading:
        values = own(_sighting(exact), sector) + (0.0,)  # noqa: RUF005
        return Reading(values[first], values[second], values[third])

    return address_for(contract, sensor_entry, Reading(0.0, 0.0, 0.0), contract.example[1])


@kernel
def _sighting(exact: Reading) -> Sighting:
    distance, bearing, heading = exact
    x, y = distance * math.cos(bearing), distance * math.sin(bearing)
    return Sighting(distance, bearing, heading, x, y)


def stereo_noise(target: Sighting, sensor: Sector) -> Numbers:
    """Depth is the inverse of disparity, so its σ grows with the distance squared, from 1 m."""
    return max(target.range, 0.1) ** 4, 1.0


CAMERA = Sensor(["range", "bearing", "heading"])  # as in the paper's second simulation
RANGE_BEARING = Sensor(["range", "bearing"])  # as in its first
STEREO = Sensor(["range", "bearing"], noise=stereo_noise)
BEARING = Sensor(["bearing"])
