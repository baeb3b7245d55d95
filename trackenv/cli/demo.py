"""`trackenv demo`."""

import sys
from pathlib import Path

from trackenv.cli.run import run


def demo() -> None:
    """Watch the BPOD planner follow a target through clutter; with no display, write a GIF."""
    from trackenv.rendering.window import has_display

    if has_display():
        run()
    else:
        print("trackenv: there is no display, so the demo goes into a GIF", file=sys.stderr)
        run(episode_steps=150, video=Path("trackenv-demo.gif"))
