"""Bit-true streaming models of the cores."""

from farrow_hw.model.base import Model, Output, control_format
from farrow_hw.model.cores import make_model

__all__ = ["Model", "Output", "control_format", "make_model"]
