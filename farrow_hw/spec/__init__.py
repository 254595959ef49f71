"""What the user asks for, checked on construction."""

from farrow_hw.spec.filter import MAX_DEGREE, MAX_TAPS, FilterSpec, Weights
from farrow_hw.spec.hardware import HardwareSpec
from farrow_hw.spec.whole import Spec

__all__ = ["MAX_DEGREE", "MAX_TAPS", "FilterSpec", "HardwareSpec", "Spec", "Weights"]
