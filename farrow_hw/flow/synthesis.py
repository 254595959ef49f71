"""Synthesis with Yosys, and the count of what it used."""

import json
import re
from pathlib import Path
from typing import Any

from farrow_hw.flow.tools import find_tool

SYNTH_COMMANDS = {
    "ecp5": "synth_ecp5",
    "ice40": "synth_ice40 -dsp",
    "xc7": "synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
}

_KINDS = {
    "lut": r"LUT\d|SB_LUT4|INV",
    "carry": r"CCU2C|SB_CARRY|CARRY4",
    "ff": r"TRELLIS_FF|SB_DFF.*|FD[CPRS]E",
    "dsp": r"MULT18X18D|SB_MAC16|DSP48E1",
    "bram": r"P?DPW?16KD|SB_RAM40_4K.*|SB_SPRAM256KA|RAMB\d+E1",
    "lutram": r"TRELLIS_DPR16X4|RAM\d+\w+|SRLC?\d+E",
}
# An ECP5 carry cell is two LUTs, and its 16 × 4 RAM takes the place of six.
_ECP5_LUTS = {"carry": 2, "lutram": 6}


def run_yosys(commands: list[str], folder: Path, stem: str) -> None:
    """Run a script in `folder`, where it stays as STEM.ys beside STEM.log."""
    (folder / f"{stem}.ys").write_text("\n".join(commands) + "\n", encoding="utf-8")
    # The wheel's Yosys prints nothing more once it has run ABC, so it must write the log itself.
    log_file = folder / f"{stem}.log"
    find_tool("yosys").run(["-q", "-q", "-T", "-l", log_file.name, f"{stem}.ys"], folder, log_file)


def synthesize(source: str, top: str, target: str, folder: Path) -> dict[str, Any]:
    """Synthesize `source`, a path from `folder`; leave netlist.json there and return the counts."""
    commands = [
        f"read_verilog {source}",
        f"{SYNTH_COMMANDS[target]} -top {top}",
        f"hierarchy -top {top} -purge_lib",
        "write_json netlist.json",
    ]
    run_yosys(commands, folder, "yosys")
    return {"target": target, **count_cells(read_cells(folder, top), target)}


def read_cells(folder: Path, top: str) -> dict[str, int]:
    """Return how often netlist.json uses each primitive."""
    netlist = json.loads((folder / "netlist.json").read_text(encoding="utf-8"))
    types = [cell["type"] for cell in netlist["modules"][top]["cells"].values()]
    return {name: types.count(name) for name in sorted(set(types)) if name != "$scopeinfo"}


def count_cells(cells: dict[str, int], target: str) -> dict[str, Any]:
    """Sort primitives into kinds. `lut_total` adds the LUTs that other cells stand in for."""
    counts = {
        kind: sum(count for name, count in cells.items() if re.fullmatch(pattern, name))
        for kind, pattern in _KINDS.items()
    }
    weights = {"ecp5": _ECP5_LUTS, "ice40": {}, "xc7": {"lutram": 1}}[target]
    total = counts["lut"] + sum(weight * counts[kind] for kind, weight in weights.items())
    return {**counts, "lut_total": total, "cells": cells}
