"""The errors that users see. Each message names the cause and the way out."""

from pathlib import Path


class FarrowError(Exception):
    """Base of every error that farrow-hw raises on purpose."""

    exit_status = 1

    def __init__(self, cause: str, log_file: Path | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.log_file = log_file

    def __str__(self) -> str:
        return self.cause if self.log_file is None else f"{self.cause}\nsee {self.log_file}"


class InputError(FarrowError, ValueError):
    """A spec, file or argument is not acceptable."""

    exit_status = 2


class UnreachableError(FarrowError):
    """The spec is well formed, but no filter or circuit meets it."""


class ToolError(FarrowError):
    """A simulator, Yosys, nextpnr or a programmer is missing or failed."""


class CheckError(FarrowError):
    """Hardware did not do what the model says, or missed its timing."""
