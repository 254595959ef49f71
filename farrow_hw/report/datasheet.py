"""report.html: one self-contained page about a built core."""

import html
import json
from collections.abc import Mapping
from typing import Any

from farrow_hw.quantizer.fixed import FixedDesign


def render_datasheet(fixed: FixedDesign, report: Mapping[str, Any]) -> str:
    """Return the page."""
    return f"<!-- Written by farrow-hw --><pre>{html.escape(json.dumps(report, indent=2))}</pre>"
