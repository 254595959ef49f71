"""The errors that users see. Each message names the cause and the way out."""


class FarrowError(Exception):
    """Base of every error that farrow-hw raises on purpose."""

    exit_status = 1


class InputError(FarrowError, ValueError):
    """A spec, file or argument is not acceptable."""

    exit_status = 2


class UnreachableError(FarrowError):
    """The spec is well formed, but no filter or circuit meets it."""


class ToolError(FarrowError):
    """A simulator, Yosys, nextpnr or a programmer is missing or failed."""


class CheckError(FarrowError):
    """Hardware did not do what the model says, or missed its timing."""
