"""The `trackenv` command. Results go to standard output, and all else to standard error."""

import errno
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from trackenv._version import VERSION
from trackenv.cli import compare, demo, inspect, record, replay, ros, run, streams, train
from trackenv.errors import TrackEnvError
from trackenv.files import reason

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run.run)
app.command()(compare.compare)
app.command()(train.train)
app.command()(record.record)
app.command()(inspect.inspect)
app.command()(demo.demo)
app.command()(replay.replay)
app.add_typer(ros.app, name="ros")


@app.callback(invoke_without_command=True)
def _version_or_help(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Visibility-aware target tracking."""
    if version or context.invoked_subcommand is None:
        print(f"trackenv {VERSION}" if version else context.get_help())
        raise typer.Exit


def main(arguments: Sequence[str] | None = None) -> int:
    # As under `python -m`, an agent's module may lie in the current folder.
    sys.path.append(str(Path.cwd()))
    streams.transliterate_output()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            status = int(app(arguments, "trackenv", standalone_mode=False) or 0)
            sys.stdout.flush()
            return status
        except TrackEnvError as error:
            return _fail(str(error))
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _DISK_FULL:
                return _fail(f"cannot write {error.filename or 'the output'}: {reason(error)}")
            # Where typer keeps its usage errors differs between releases, but not their interface.
            if not hasattr(error, "format_message"):
                raise
            return _fail(error.format_message())
        finally:
            if arguments is None:  # The process is the command's own.
                streams.drop_unwritten_output()
                streams.divert_prints_at_exit()


def _fail(message: str) -> int:
    print(f"trackenv: error: {' '.join(message.split())}", file=sys.stderr)
    return 2


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"trackenv: warning: {message}", file=sys.stderr)
