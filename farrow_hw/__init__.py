"""Variable fractional-delay (Farrow) filters for FPGAs: from a spec to verified Verilog.

The names here, and those of `farrow_hw.verify`, are the public API. Other modules may change.
"""

from typing import TYPE_CHECKING

from farrow_hw.errors import CheckError, FarrowError, InputError, ToolError, UnreachableError
from farrow_hw.lazy import exports

if TYPE_CHECKING:
    from farrow_hw.build_folder import BuildFolder
    from farrow_hw.designer import Design, design_filter, peak_error_db, rms_error_db, sweep
    from farrow_hw.files.design_file import read_design, write_design
    from farrow_hw.files.spec_file import read_spec
    from farrow_hw.model import make_model
    from farrow_hw.quantizer import FixedDesign, quantize
    from farrow_hw.rtl import make_core
    from farrow_hw.spec import FilterSpec, HardwareSpec, Spec
    from farrow_hw.stages import build, synthesize_build, verify_build

__all__ = [
    "BuildFolder",
    "CheckError",
    "Design",
    "FarrowError",
    "FilterSpec",
    "FixedDesign",
    "HardwareSpec",
    "InputError",
    "Spec",
    "ToolError",
    "UnreachableError",
    "build",
    "design_filter",
    "make_core",
    "make_model",
    "peak_error_db",
    "quantize",
    "read_design",
    "read_spec",
    "rms_error_db",
    "sweep",
    "synthesize_build",
    "verify_build",
    "write_design",
]

# Loading SciPy and Amaranth takes a second, which --help and the simulators need not spend.
__getattr__ = exports(
    __name__,
    {
        "farrow_hw.build_folder": ["BuildFolder"],
        "farrow_hw.designer": ["Design", "design_filter", "peak_error_db", "rms_error_db", "sweep"],
        "farrow_hw.files.design_file": ["read_design", "write_design"],
        "farrow_hw.files.spec_file": ["read_spec"],
        "farrow_hw.model": ["make_model"],
        "farrow_hw.quantizer": ["FixedDesign", "quantize"],
        "farrow_hw.rtl": ["make_core"],
        "farrow_hw.spec": ["FilterSpec", "HardwareSpec", "Spec"],
        "farrow_hw.stages": ["build", "synthesize_build", "verify_build"],
    },
)
