"""Bit-true streaming models of the cores."""

from farrow_hw.model.base import Model, Output, control_format, control_table
from farrow_hw.model.cores import make_model

__all__ = ["Model", "Output", "control_format", "control_table", "make_model"]
