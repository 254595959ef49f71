"""Place and route with nextpnr: routed Fmax, utilization and the critical path."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from farrow_hw.errors import ToolError, UnreachableError
from farrow_hw.flow.devices import Device
from farrow_hw.flow.harness import add_harness
from farrow_hw.flow.tools import find_tool
from farrow_hw.spec.keys import Rule

TIME_LIMIT = 1800.0

_MORE_CLOCKS = "raise clocks_per_sample, so that multipliers are shared"
# nextpnr's name for a resource: ours, and what frees some.
_RESOURCES = {
    "TRELLIS_COMB|ICESTORM_LC": ("logic cells", f"{_MORE_CLOCKS}; raise max_dsp; relax error_db"),
    "TRELLIS_FF": ("flip-flops", f'{_MORE_CLOCKS}; use pipeline = "shallow"'),
    "MULT18X18D|ICESTORM_DSP": ("DSP blocks", "set max_dsp = {available}"),
    "DP16KD|ICESTORM_RAM": ("block RAMs", "lower length, channels or input_bits"),
    "TRELLIS_RAMW": ("LUT RAMs", "lower length, channels or input_bits"),
}


def router_settings(seed: int | None, time_limit: float | None) -> tuple[int, float]:
    """Return nextpnr's seed and time limit, checked, and the usual ones in place of None."""
    seeds = Rule(int, "The placer's seed", 0, 2**31 - 1)
    seconds = Rule(float, "Seconds that nextpnr may take", 1, 10**6)
    return (
        1 if seed is None else seeds.checked("seed", seed),
        TIME_LIMIT if time_limit is None else seconds.checked("time_limit", time_limit),
    )


def place_core(
    folder: Path,
    top: str,
    clock: str,
    device: Device,
    clock_mhz: float | None,
    time_limit: float = TIME_LIMIT,
    seed: int = 1,
) -> dict[str, Any]:
    """Route the netlist.json in `folder`, with a register on every port bit in place of pins."""
    netlist = json.loads((folder / "netlist.json").read_text(encoding="utf-8"))
    add_harness(netlist["modules"][top], clock, device.target)
    (folder / "harness.json").write_text(json.dumps(netlist), encoding="utf-8")
    pins = "--lpf-allow-unconstrained" if device.target == "ecp5" else "--pcf-allow-unconstrained"
    arguments = [*device.flags, "--json", "harness.json", pins, "--seed", str(seed)]
    arguments += ["--freq", str(clock_mhz or device.usual_mhz)]
    routed = run_nextpnr(device.target, arguments, folder, time_limit)
    return {"device": device.name, "seed": seed, "clock_mhz": clock_mhz, **routed}


def run_nextpnr(
    target: str, arguments: Sequence[str], folder: Path, time_limit: float = TIME_LIMIT
) -> dict[str, Any]:
    """Place and route; return the slowest clock's Fmax, the utilization and the critical path."""
    log_file, report_file = folder / "nextpnr.log", folder / "nextpnr.json"
    arguments = [*arguments, "--timing-allow-fail", "--report", report_file.name]
    try:
        find_tool(f"nextpnr-{target}").run(arguments, folder, log_file, time_limit=time_limit)
    except ToolError:
        if log_file.exists():
            _refuse_overfull(log_file)
        raise
    # The log also has an estimate of Fmax from before routing; the report has not.
    report = json.loads(report_file.read_text(encoding="utf-8"))
    if not report["fmax"]:
        raise ToolError("nextpnr found no clocked path in this design", log_file)
    clock = min(report["fmax"], key=lambda name: report["fmax"][name]["achieved"])
    edge = f"posedge {clock}"
    paths = [p["path"] for p in report["critical_paths"] if p["from"] == p["to"] == edge]
    return {
        "fmax_mhz": round(report["fmax"][clock]["achieved"], 2),
        "utilization": {
            name: use for name, use in sorted(report["utilization"].items()) if use["used"]
        },
        "critical_path": _summarized(paths[0]) if paths else None,
    }


def _summarized(path: list[dict[str, Any]]) -> dict[str, Any]:
    def signal(name: str) -> str:
        """Strip what Yosys appends to a name for each cell on the way."""
        return re.split(r"_(?:TRELLIS|CCU2C|LUT4|PFUMX|L6MUX|MULT18|SB_)|\$", name.lstrip("$"))[0]

    routing = sum(step["delay"] for step in path if step["type"] == "routing")
    return {
        "from": signal(path[0]["to"]["cell"]),
        "to": signal(path[-1]["to"]["cell"]),
        "logic_ns": round(sum(step["delay"] for step in path) - routing, 2),
        "routing_ns": round(routing, 2),
    }


def _refuse_overfull(log_file: Path) -> None:
    text = log_file.read_text(encoding="utf-8")
    rows = [(name, int(a), int(b)) for name, a, b in re.findall(r"(\w+): +(\d+)/ *(\d+) ", text)]
    causes = []
    if "ICESTORM_DSP" in text and not any(name == "ICESTORM_DSP" for name, _, _ in rows):
        causes.append("it needs DSP blocks, and this device has none (set max_dsp = 0)")
    for name, used, available in rows:
        # Placement gives up a little before the logic is full.
        nearly = name in ("TRELLIS_COMB", "ICESTORM_LC") and "Unable to" in text
        if used > available * (0.9 if nearly else 1):
            label, remedy = next(
                (entry for pattern, entry in _RESOURCES.items() if re.fullmatch(pattern, name)),
                (name, "use a larger device"),
            )
            remedy = remedy.format(available=available)
            causes.append(f"it needs {used} {label} of {available} ({remedy})")
    if causes:
        raise UnreachableError("the design does not fit: " + ", and ".join(causes), log_file)
