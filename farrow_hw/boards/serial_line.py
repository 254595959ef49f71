"""A serial port, by way of pyserial."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from farrow_hw.boards.board import BOARDS_HINT
from farrow_hw.errors import InputError, ToolError

if TYPE_CHECKING:
    from serial import Serial

_QUIET_SECONDS = 0.1
_REMEDIES = {
    errno.EACCES: "on Linux, join the group that owns it (often dialout) and log in again",
    errno.EBUSY: "close the program that is using it",
    errno.EAGAIN: "close the program that is using it",
}


class SerialLine:
    """An open port."""

    def __init__(self, port: "Serial") -> None:
        self._port = port

    def send(self, data: bytes) -> None:
        """Send bytes."""
        with self._reporting():
            self._port.write(data)

    def receive(self) -> bytes:
        """Return what has arrived, or nothing if the time is up."""
        with self._reporting():
            return self._port.read(max(self._port.in_waiting, 1))

    def discard_backlog(self, time_limit: float) -> None:
        """Let a board finish answering an earlier host that was interrupted."""
        deadline = time.monotonic() + time_limit
        with self._reporting():
            while time.monotonic() < deadline:
                self._port.reset_input_buffer()
                time.sleep(_QUIET_SECONDS)
                if not self._port.in_waiting:
                    break

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise ToolError(f"{self._port.name} failed: {error}; is it plugged in?") from error


@contextmanager
def open_serial(name: str, baud: int, timeout: float) -> Iterator[SerialLine]:
    """Open the port called `name`, and no other."""
    try:
        from serial import Serial
    except ImportError as error:
        raise ToolError(f"pyserial is not installed; {BOARDS_HINT}") from error
    try:
        port = Serial(name, baud, timeout=timeout, write_timeout=timeout, exclusive=True)
    except (OSError, ValueError) as error:
        code = getattr(error, "errno", None) or 0
        remedy = _REMEDIES.get(code, "`python -m serial.tools.list_ports -v` lists the ports")
        cause = os.strerror(code) if code else error
        raise InputError(f"cannot open {name} as a serial port: {cause}; {remedy}") from error
    with port:
        line = SerialLine(port)
        line.discard_backlog(timeout)
        yield line
