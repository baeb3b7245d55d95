"""A window with pause and single step."""

import os
import sys
import time
import weakref
from typing import ClassVar

import pygame

from trackenv.rendering.view import SIZE

_HELP = "Space: pause    →: step    ↑ ↓: speed    Esc: close"


def has_display() -> bool:
    """Whether a window would be seen."""
    chosen = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")))
    if sys.platform == "linux" and not chosen:
        return False
    try:
        pygame.display.init()  # Never pygame.init(), which also opens an audio device.
    except pygame.error:
        return False
    return pygame.display.get_driver() not in ("dummy", "offscreen")


class Window:
    """Shows pictures at a steady rate. Several may be open at once."""

    _open: ClassVar["weakref.WeakSet[Window]"] = weakref.WeakSet()

    def __init__(self, fps: float) -> None:
        pygame.display.init()
        desktop = pygame.display.get_desktop_sizes()[0]
        size = pygame.Rect((0, 0), SIZE).fit((0, 0), [0.9 * side for side in desktop]).size
        self._window = pygame.Window(f"trackenv    {_HELP}", min(size, SIZE), resizable=True)
        self._period, self._shown_at = 1.0 / fps, -1e9
        self._paused = self._stepping = False
        self._pointer: tuple[int, int] | None = None
        self._open.add(self)

    @property
    def is_open(self) -> bool:
        return self in self._open and pygame.display.get_init()

    @property
    def pointer(self) -> tuple[float, float] | None:
        """The pixel of the picture that the mouse is over, while it is in the window."""
        if self._pointer is None or not self.is_open:
            return None
        area = pygame.Rect((0, 0), SIZE).fit((0, 0), self._window.size)
        (x, y), factor = self._pointer, SIZE[0] / max(area.width, 1)
        return factor * (x - area.left), factor * (y - area.top)

    def show(self, picture: pygame.Surface, hold: float = 0.0) -> None:
        """Show `picture`, and return once the next is due: not while paused, nor before `hold`."""
        self._stepping, stale = False, True
        while self.is_open:
            if stale:
                self._paint(picture)
            stale = self._handle_events()
            wait = self._shown_at + self._period + hold - time.monotonic()
            if self._stepping or (wait <= 0 and not self._paused):
                break
            time.sleep(min(wait, 0.02) if wait > 0 else 0.02)
        self._shown_at = time.monotonic()

    def close(self) -> None:
        if self.is_open:
            self._window.destroy()
        self._open.discard(self)

    def _paint(self, picture: pygame.Surface) -> None:
        screen = self._window.get_surface()
        area = picture.get_rect().fit(screen.get_rect())
        screen.fill("#ffffff")
        screen.blit(pygame.transform.smoothscale(picture, area.size), area)
        self._window.flip()

    def _handle_events(self) -> bool:
        # All windows share one queue, so each event is handed to its own.
        events = pygame.event.get()
        for event in events:
            for window in list(self._open):
                if getattr(event, "window", None) in (None, window._window):
                    window._handle(event)
        return bool(events)

    def _handle(self, event: pygame.Event) -> None:
        key = event.key if event.type == pygame.KEYDOWN else None
        if event.type in (pygame.QUIT, pygame.WINDOWCLOSE) or key in (pygame.K_ESCAPE, pygame.K_q):
            self.close()
        elif event.type in (pygame.MOUSEMOTION, pygame.WINDOWLEAVE):
            self._pointer = getattr(event, "pos", None)
        elif key in (pygame.K_SPACE, pygame.K_RIGHT):
            self._stepping = key == pygame.K_RIGHT
            self._paused = self._stepping or not self._paused
            self._window.title = f"trackenv{' (paused)' * self._paused}    {_HELP}"
        elif key in (pygame.K_UP, pygame.K_DOWN):
            self._period = min(max(self._period * (0.5 if key == pygame.K_UP else 2.0), 0.005), 2.0)
