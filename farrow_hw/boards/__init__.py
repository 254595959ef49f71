"""From a spec to a bitstream that tests itself, and the host's side of its serial link."""

from typing import TYPE_CHECKING

from farrow_hw.lazy import exports

if TYPE_CHECKING:
    from farrow_hw.boards.build import build_board
    from farrow_hw.boards.host import check_board, connect

__all__ = ["build_board", "check_board", "connect"]

# The simulator imports the bench from here, and needs neither SciPy nor Amaranth.
__getattr__ = exports(
    __name__,
    {f"{__name__}.build": ["build_board"], f"{__name__}.host": ["check_board", "connect"]},
)
