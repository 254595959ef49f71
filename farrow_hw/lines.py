"""Labelled lines, the form of every result on the terminal."""

from collections.abc import Mapping


def aligned(rows: Mapping[str, object]) -> str:
    """Return a line for each row that has a text, with the labels in one column."""
    return "\n".join(f"{label:<9} {text}" for label, text in rows.items() if text)
