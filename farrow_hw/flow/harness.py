"""Puts registers in place of a core's pins, since few packages have a pin for each port bit."""

from collections.abc import Iterator
from itertools import count
from typing import Any, NamedTuple

_XOR = f"{0x6666:016b}"


class _Primitive(NamedTuple):
    type: str
    parameters: dict[str, str]
    inputs: tuple[str, str]
    output: str
    grounded: tuple[str, ...] = ()


# A flip-flop, by its clock and data; and a LUT that takes the exclusive or of two bits.
_PRIMITIVES = {
    "ecp5": (
        _Primitive("TRELLIS_FF", {"GSR": "DISABLED", "CEMUX": "1 "}, ("CLK", "DI"), "Q", ("LSR",)),
        _Primitive("LUT4", {"INIT": _XOR}, ("A", "B"), "Z", ("C", "D")),
    ),
    "ice40": (
        _Primitive("SB_DFF", {}, ("C", "D"), "Q"),
        _Primitive("SB_LUT4", {"LUT_INIT": _XOR}, ("I0", "I1"), "O", ("I2", "I3")),
    ),
}


def add_harness(module: dict[str, Any], clock: str, target: str) -> None:
    """Change a module of a Yosys JSON netlist so that it has three pins.

    One chain of registers feeds each input bit, and takes in each output bit. It is added after
    synthesis, so the core is routed exactly as it was counted, and its ports are timed too.
    """
    flip_flop, exclusive_or = _PRIMITIVES[target]
    ports = module["ports"]
    clock_port = ports.pop(clock)
    fresh = _unused_bits(module)

    def place(kind: _Primitive, name: str, first: Any, second: Any, output: int) -> int:
        inputs = dict(zip(kind.inputs, (first, second), strict=True))
        inputs |= dict.fromkeys(kind.grounded, "0")
        module["cells"][name] = {
            "type": kind.type,
            "parameters": kind.parameters,
            "attributes": {},
            "port_directions": {**dict.fromkeys(inputs, "input"), kind.output: "output"},
            "connections": {pin: [bit] for pin, bit in {**inputs, kind.output: output}.items()},
        }
        return output

    first = link = next(fresh)
    for name, port in sorted(ports.items(), key=lambda item: item[1]["direction"]):
        for index, bit in enumerate(port["bits"]):
            if port["direction"] == "output":
                link = place(exclusive_or, f"{name}[{index}]$mix", link, bit, next(fresh))
            stored = bit if port["direction"] == "input" else next(fresh)
            link = place(flip_flop, f"{name}[{index}]$port", clock_port["bits"][0], link, stored)
    module["ports"] = {
        clock: clock_port,
        "serial$in": {"direction": "input", "bits": [first]},
        "serial$out": {"direction": "output", "bits": [link]},
    }


def _unused_bits(module: dict[str, Any]) -> Iterator[int]:
    used = (bit for net in module["netnames"].values() for bit in net["bits"])
    return count(1 + max(bit for bit in used if isinstance(bit, int)))
