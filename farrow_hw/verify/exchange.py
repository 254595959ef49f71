"""What passes between us and a bench, which runs inside the simulator."""

import os
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

# The simulator prints to standard output too, so the pipes carry only the word to go on.
REQUEST_FILE, REPLY_FILE = "request.pickle", "reply.pickle"
DONE = "farrow-hw: replied"


def requests() -> Iterator[Any]:
    """Inside a simulation: yield each request. Time stands still until one comes."""
    while os.read(0, 1):
        yield pickle.loads(Path(REQUEST_FILE).read_bytes())


def reply(answer: object) -> None:
    """Inside a simulation: answer the last request."""
    Path(REPLY_FILE).write_bytes(pickle.dumps(answer))
    os.write(1, f"{DONE}\n".encode())


@dataclass(frozen=True)
class Request:
    """Port values to play. Ports go by their role, as in `module_ports`."""

    ports: dict[str, tuple[str, int]]
    """Each port's name and width."""
    inputs: dict[str, list[int]]
    expected: int
    """Results to wait for."""
    patience: int
    """Clocks with no transfer after which the core counts as stuck."""
    linger: int = 0
    """Clocks to watch for surplus results."""
    gaps: float = 0.0
    stalls: float = 0.0
    """The chances of an idle input, and of an output that is not ready."""
    reset: int = 0
    """Clocks of reset before the first sample, with valid high."""
    seed: int = 0


@dataclass
class Trace:
    """What came out, and at which clock each sample went in and each result came."""

    outputs: dict[str, list[int]]
    taken_at: list[int] = field(default_factory=list)
    given_at: list[int] = field(default_factory=list)
    fault: str | None = None
    """A breach of the handshake, or an X."""
