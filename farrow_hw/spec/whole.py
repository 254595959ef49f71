"""A whole spec, and its form as nested tables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from farrow_hw.errors import InputError
from farrow_hw.identifiers import check_module_name
from farrow_hw.spec.filter import FilterSpec
from farrow_hw.spec.hardware import HardwareSpec
from farrow_hw.spec.keys import Rule, check_keys, given, key, number, rules, shown, suggestion

MAX_DESCRIPTION = 2000

BAND_HZ = Rule(float, "The band in hertz, in place of band; needs sample_rate or rate_in")


@dataclass(frozen=True, kw_only=True)
class Spec:
    """Everything that one build needs."""

    name: str = key("vfd", Rule(str, "The Verilog module's name"))
    description: str = key("", Rule(str, "Free text for the Verilog header and the datasheet"))
    filter: FilterSpec
    hardware: HardwareSpec = field(default_factory=HardwareSpec)

    def __post_init__(self) -> None:
        check_keys(self)
        check_module_name(self.name)
        for name, kind in (("filter", FilterSpec), ("hardware", HardwareSpec)):
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} must be a {kind.__name__}; Spec.from_dict takes tables")
        if len(self.description) > MAX_DESCRIPTION:
            raise InputError(f"description is too long; keep it to {MAX_DESCRIPTION} characters")
        if self.filter.sample_rate and self.hardware.rate_in not in (None, self.filter.sample_rate):
            raise InputError("sample_rate and rate_in disagree; remove sample_rate")
        if self.filter.design_file is None and self.filter.band is not None:
            self.check_core_fits(self.filter.band, self.filter.delay_range)

    def check_core_fits(self, band: float, delay_range: tuple[float, float]) -> None:
        """Refuse a filter that the chosen core cannot use."""
        hardware = self.hardware
        if band * hardware.step > 1 + 1e-12:
            safe = math.floor(1e4 / hardware.step) / 1e4
            raise InputError(
                f"band = {band:g} lies above the output's Nyquist frequency, and a resampler "
                f"removes no aliases: low-pass the input, and give band = {safe:g} or less"
            )
        if hardware.core != "interpolator" and sample_span_start(delay_range) is None:
            raise InputError(
                f'core = "{hardware.core}" needs a delay_range that covers [-0.5, 0.5], [0, 1] '
                f"or [-1, 0], not [{delay_range[0]:g}, {delay_range[1]:g}]"
            )

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> "Spec":
        """Make a spec from nested tables, laid out as in a TOML file."""
        check_layout(tables)
        top = dict(tables)
        sections = {name: top.pop(name, {}) for name in ("filter", "hardware")}
        hardware = HardwareSpec(**sections["hardware"])
        keys = _with_band_from_hertz(dict(sections["filter"]), hardware)
        return cls(**top, filter=FilterSpec(**keys), hardware=hardware)

    def to_dict(self) -> dict[str, Any]:
        """Return the tables that `from_dict` reads, without the keys left at their defaults."""
        sections = {"filter": given(self.filter), "hardware": given(self.hardware)}
        return {"name": self.name, **given(self), **sections}


SECTIONS: dict[str, dict[str, Rule]] = {
    "": rules(Spec),
    "filter": {**rules(FilterSpec), "band_hz": BAND_HZ},
    "hardware": rules(HardwareSpec),
}
"""Every key, by the table that holds it; "" is the top of the file."""


def sample_span_start(delay_range: tuple[float, float]) -> float | None:
    """Return where the one-sample span of d starts that delay lines and resamplers use."""
    low, high = delay_range
    return next((start for start in (-0.5, 0.0, -1.0) if low <= start <= high - 1), None)


def check_layout(tables: Mapping[str, Any]) -> None:
    """Refuse a key that is unknown, or in the wrong table."""
    top = dict(tables)
    sections = {name: top.pop(name, {}) for name in ("filter", "hardware")}
    for name, table in {"": top, **sections}.items():
        if not isinstance(table, Mapping):
            raise InputError(f"{name} must be a [{name}] table, not {shown(table)}")
        _refuse_unknown_keys(name, table)


def _refuse_unknown_keys(section: str, table: Mapping[str, Any]) -> None:
    def place(name: str) -> str:
        return f"under [{name}]" if name else "at the top, above the tables"

    for name in map(str, table):
        if name in SECTIONS[section]:
            continue
        for home, known in SECTIONS.items():
            if name in known:
                raise InputError(f"{name} belongs {place(home)}, not {place(section)}")
        everything = ["filter", "hardware", *(k for known in SECTIONS.values() for k in known)]
        hint = suggestion(name, SECTIONS[section]) or suggestion(name, everything)
        raise InputError(
            f"unknown key {shown(name)} {place(section)}"
            + (hint or f"; the keys there are {', '.join(SECTIONS[section])}")
        )


def _with_band_from_hertz(keys: dict[str, Any], hardware: HardwareSpec) -> dict[str, Any]:
    if "band_hz" not in keys:
        return keys
    if "band" in keys:
        raise InputError("band and band_hz say the same thing; remove one of the two")
    hertz = number("band_hz", keys.pop("band_hz"))
    rate = keys.setdefault("sample_rate", hardware.rate_in)
    if rate is None:
        raise InputError("band_hz needs sample_rate, in hertz too")
    nyquist = number("sample_rate", rate) / 2
    if not 0 < 0.001 * nyquist <= hertz <= 0.999 * nyquist:
        raise InputError(
            f"band_hz = {hertz:g} must lie between 0.001 and 0.999 of half the sample rate "
            f"({nyquist:g} Hz)"
        )
    return {**keys, "band": hertz / nyquist}
