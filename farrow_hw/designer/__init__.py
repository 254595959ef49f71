"""Spec to floating-point design."""

from farrow_hw.designer.branches import branch_names
from farrow_hw.designer.counts import HORNER_WEIGHT, OperationCounts, operation_counts
from farrow_hw.designer.design import Design
from farrow_hw.designer.exactness import exactness_constraints
from farrow_hw.designer.fitting import design_filter
from farrow_hw.designer.response import peak_error_db, rms_error_db, spec_error_db
from farrow_hw.designer.spare import with_spare_taps
from farrow_hw.designer.summary import describe, summarize
from farrow_hw.designer.sweeps import SweepPoint, sweep

__all__ = [
    "HORNER_WEIGHT",
    "Design",
    "OperationCounts",
    "SweepPoint",
    "branch_names",
    "describe",
    "design_filter",
    "exactness_constraints",
    "operation_counts",
    "peak_error_db",
    "rms_error_db",
    "spec_error_db",
    "summarize",
    "sweep",
    "with_spare_taps",
]
