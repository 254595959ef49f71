"""Paces the progress messages of a long step."""

import time


class Progress:
    """Says when the next message is due."""

    def __init__(self, seconds: float = 10) -> None:
        self._seconds, self._last = seconds, time.monotonic()

    def due(self) -> bool:
        """Return True once in each period."""
        now = time.monotonic()
        if now - self._last <= self._seconds:
            return False
        self._last = now
        return True
