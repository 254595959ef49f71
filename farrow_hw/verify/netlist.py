"""A synthesized netlist that can be simulated, with the vendor's primitives modelled."""

import re
from collections.abc import Iterable
from pathlib import Path

from farrow_hw.errors import UnreachableError
from farrow_hw.flow.synthesis import run_yosys

_LIBRARIES = {"ecp5": "ecp5", "ice40": "ice40", "xc7": "xilinx"}
_WITHOUT_MODEL = re.compile(r"P?DPW?16KD|RAMB\d+E1")


def _ecp5_multiplier() -> str:
    """Return a model of MULT18X18D as Yosys uses it, with no registers; Yosys ships none."""

    def bus(name: str, bits: int) -> str:
        return ", ".join(f"{name}{bit}" for bit in reversed(range(bits)))

    return f"""
module MULT18X18D (
  input {bus("A", 18)}, {bus("B", 18)}, {bus("C", 18)}, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB,
  output {bus("P", 36)}
);
  wire signed [18:0] a = {{SIGNEDA & A17, {bus("A", 18)}}};
  wire signed [18:0] b = {{SIGNEDB & B17, {bus("B", 18)}}};
  wire signed [35:0] p = a * b;
  assign {{{bus("P", 36)}}} = p;
endmodule
"""


def write_netlist(folder: Path, top: str, target: str, cells: Iterable[str]) -> str:
    """Turn the netlist.json in `folder` into Verilog with the cells' models; return its name."""
    if missing := [cell for cell in cells if _WITHOUT_MODEL.fullmatch(cell)]:
        raise UnreachableError(
            f"the netlist cannot be simulated: Yosys has no model of the block RAM {missing[0]}; "
            "leave out --check, or check it for ice40"
        )
    (folder / "multiplier.v").write_text(_ecp5_multiplier(), encoding="utf-8")
    library = f"+/{_LIBRARIES[target]}/cells_sim.v"
    commands = [
        "read_json netlist.json",
        "delete =A:blackbox =A:whitebox",
        "read_verilog multiplier.v",
        f"read_verilog -nowb -defer {library}",
        f"hierarchy -check -top {top}",
        "proc",
        "flatten -noscopeinfo",
        "opt_expr -keepdc",
        "opt_clean -purge",
        "splitnets",
        "opt_clean -purge",
        "write_verilog -noattr netlist.v",
    ]
    run_yosys(commands, folder, "netlist")
    (folder / "multiplier.v").unlink()
    return "netlist.v"
