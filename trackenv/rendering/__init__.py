"""The pygame view, its window, and video."""

import os

# Standard output is for results, and signals are Python's to handle.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")
