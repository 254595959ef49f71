"""Spec to floating-point design."""
