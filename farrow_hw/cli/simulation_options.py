"""The flags that `build` and `verify` share."""

import argparse

from farrow_hw.verify.simulators import SIMULATORS


def add_simulation_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --sim and --samples."""
    parser.add_argument(
        "--sim",
        type=str.lower,
        choices=SIMULATORS,
        help="the simulator (default: Verilator if it can be used, else Icarus)",
    )
    parser.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help="inputs to simulate at least (default: 100000 in Verilator, 5000 in Icarus; "
        "fewer for a wide or time-shared core)",
    )
