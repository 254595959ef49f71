"""The devices that nextpnr can place a core on."""

import re
from typing import NamedTuple

from farrow_hw.errors import InputError
from farrow_hw.spec.keys import shown, suggestion


class Device(NamedTuple):
    """A device in its slowest speed grade."""

    name: str
    target: str
    flags: tuple[str, ...]
    usual_mhz: float
    """What the router aims at if no clock rate is given."""


def _ecp5(size: int) -> Device:
    return Device(f"{size}f", "ecp5", (f"--{size}k", "--package", "CABGA381"), 100)


DEVICES = {
    device.name: device
    for device in (
        # nextpnr gives the 12F and the UP3K all the cells of a larger part, so they are left out.
        *map(_ecp5, (25, 45, 85)),
        Device("up5k", "ice40", ("--up5k", "--package", "sg48"), 24),
        Device("hx8k", "ice40", ("--hx8k", "--package", "ct256"), 60),
        Device("hx1k", "ice40", ("--hx1k", "--package", "tq144"), 60),
        Device("lp8k", "ice40", ("--lp8k", "--package", "cm81"), 40),
    )
}


def find_device(text: str) -> Device:
    """Return the device that `text` names: 45f, 45k, LFE5U-45F, iCE40UP5K and the like."""
    name = re.sub(r"^(lfe5u|ecp5|ice40)?[-_ ]?", "", text.strip().lower())
    name = re.sub(r"^(\d+)k?$", r"\1f", name)
    if name not in DEVICES:
        raise InputError(
            f"unknown device {shown(text)}: give one of {', '.join(DEVICES)}"
            + suggestion(name, DEVICES)
        )
    return DEVICES[name]
