"""What trackenv raises for bad input. Each message is one line that names the cause."""

import difflib
import warnings
from collections.abc import Iterable


class TrackEnvError(Exception):
    """Base of every error that bad input causes."""


class ParameterError(TrackEnvError, ValueError):
    """An unknown name, or a value that is impossible."""


class OwnCodeError(ParameterError):
    """A fault of the user's part, reward or wrappers, for which no agent is to blame."""


class FormatError(TrackEnvError, ValueError):
    """A file whose content cannot be understood."""


class FileError(TrackEnvError, OSError):
    """A file that cannot be read or written."""


class WorkerError(TrackEnvError, OSError):
    """Workers that cannot be reached, or that keep dying."""


class MissingExtraError(ParameterError, ImportError):
    """A feature whose optional dependencies are not installed."""


class TrackEnvWarning(UserWarning):
    """Input that is usable, but may not be what was meant."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ParameterError:
    """The error for a name that is not among `known`, with the nearest one if any is near."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name), names, n=1)
    guess = f"did you mean {nearest[0]!r}? " if nearest else ""
    return ParameterError(f"unknown {kind} {name!r}; {guess}(choose from {', '.join(names)})")


def missing_extra(feature: str, extra: str) -> MissingExtraError:
    return MissingExtraError(
        f'{feature} needs the extra "{extra}"; in the checkout, run `pip install ".[{extra}]"`'
    )


def warn(message: str) -> None:
    """Report input that is usable but doubtful."""
    warnings.warn(message, TrackEnvWarning, stacklevel=2)
