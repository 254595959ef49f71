"""What passes between the scoreboard and the player, which runs inside the simulator."""

from dataclasses import dataclass, field

REQUEST_FILE, TRACE_FILE = "request.pickle", "trace.pickle"
DONE = "farrow-hw: played"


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
