"""One line on a terminal that shows how long work is going, and is gone when it ends."""

import os
import stat
import sys
import threading
import time
from typing import Self

import click

from tam_pipeline.cli.output.terminal import is_terminal

_FIRST_DRAW_SECONDS = 0.5  # quick work shows nothing
_REDRAW_SECONDS = 0.1
_SPINNER = "|/-\\"
_CLEAR_TO_END = "\x1b[K"


class Progress:
    """Hold `lock` and call `make_way` while printing, or the line and the output would mix."""

    def __init__(self, activity: str) -> None:
        self.activity = activity
        self.count = 0
        self.lock = threading.Lock()
        self._drawn = False
        self._shares_screen = is_terminal()
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        if _has_a_watcher():
            threading.Thread(target=self._animate, name="tam-progress", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self._ended.set()
            self.make_way(for_message=True)

    def make_way(self, *, for_message: bool = False) -> None:
        if self._drawn and (for_message or self._shares_screen):
            self._draw("")

    def _animate(self) -> None:
        started = time.monotonic()
        self._ended.wait(_FIRST_DRAW_SECONDS)
        while not self._ended.wait(_REDRAW_SECONDS):
            seconds = time.monotonic() - started
            spinner = _SPINNER[int(seconds / _REDRAW_SECONDS) % len(_SPINNER)]
            so_far = f"{self.count:,} so far, " if self.count else ""
            with self.lock:
                if not self._ended.is_set():
                    self._draw(f"{spinner} {self.activity} ({so_far}{seconds:.0f} s)")

    def _draw(self, line: str) -> None:
        # The cursor goes back to the start, so that a warning from elsewhere replaces the line.
        click.echo(f"\r{line}{_CLEAR_TO_END}\r", nl=False, err=True)
        self._drawn = bool(line)


def _has_a_watcher() -> bool:
    """In a pipeline, the terminal belongs to the last command; in the background, to another."""
    try:
        return (
            os.tcgetpgrp(sys.stderr.fileno()) == os.getpgrp()
            and not stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
            and os.environ.get("TERM") != "dumb"
        )
    except OSError:  # not a terminal
        return False
