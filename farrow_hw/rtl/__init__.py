# amaranth: UnusedElaboratable=no
"""Fixed-point design to Amaranth components."""

from farrow_hw.quantizer.fixed import FixedDesign
from farrow_hw.rtl.core import Core, Interpolator
from farrow_hw.rtl.delay_line import DelayLine
from farrow_hw.rtl.resampler import Resampler

__all__ = ["Core", "DelayLine", "Interpolator", "Resampler", "make_core"]


def make_core(fixed: FixedDesign) -> Core:
    """Return the Amaranth component of the spec's core."""
    cores = {core.kind: core for core in (Interpolator, DelayLine, Resampler)}
    return cores[fixed.hardware.core](fixed)
