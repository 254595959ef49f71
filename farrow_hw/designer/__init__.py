"""Spec to floating-point design."""

from typing import TYPE_CHECKING

from farrow_hw.lazy import exports

if TYPE_CHECKING:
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

# Reading a spec or a design needs no solver, and bad input should be refused at once.
__getattr__ = exports(
    __name__,
    {
        "farrow_hw.designer.branches": ["branch_names"],
        "farrow_hw.designer.counts": ["HORNER_WEIGHT", "OperationCounts", "operation_counts"],
        "farrow_hw.designer.design": ["Design"],
        "farrow_hw.designer.exactness": ["exactness_constraints"],
        "farrow_hw.designer.fitting": ["design_filter"],
        "farrow_hw.designer.response": ["peak_error_db", "rms_error_db", "spec_error_db"],
        "farrow_hw.designer.spare": ["with_spare_taps"],
        "farrow_hw.designer.summary": ["describe", "summarize"],
        "farrow_hw.designer.sweeps": ["SweepPoint", "sweep"],
    },
)
