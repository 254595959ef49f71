"""Simulation of a built core with cocotb: our own checks, users' signals, and users' benches."""

from typing import TYPE_CHECKING

from farrow_hw.lazy import exports

# The player is imported inside every simulation, which should not wait for the rest.
if TYPE_CHECKING:
    from farrow_hw.verify.driver import CoreDriver
    from farrow_hw.verify.folders import run_bench, stream_through

__all__ = ["CoreDriver", "run_bench", "stream_through"]
__getattr__ = exports(
    __name__,
    {
        "farrow_hw.verify.driver": ["CoreDriver"],
        "farrow_hw.verify.folders": ["run_bench", "stream_through"],
    },
)
