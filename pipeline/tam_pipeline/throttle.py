"""Keeping a fault that lasts from flooding the log."""

import logging
import time

_SECONDS = 60


class Throttle:
    """Logs each distinct warning at most once a minute."""

    def __init__(self, log: logging.Logger) -> None:
        self._log = log
        self._logged: set[str] = set()
        self._forget_at = 0.0

    def warn(self, message: str) -> None:
        if time.monotonic() >= self._forget_at:
            self._logged.clear()
            self._forget_at = time.monotonic() + _SECONDS
        if message not in self._logged:
            self._logged.add(message)
            self._log.warning("%s", message)
