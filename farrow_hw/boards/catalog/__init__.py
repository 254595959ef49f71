"""The boards. Each module here lists some as BOARDS; a new file needs no other change."""

import importlib
import pkgutil

from farrow_hw.boards.board import Board
from farrow_hw.errors import InputError
from farrow_hw.spec.keys import shown, suggestion


def all_boards() -> dict[str, Board]:
    """Return the boards by name."""
    names = (f"{__name__}.{found.name}" for found in pkgutil.iter_modules(__path__))
    return {board.name: board for name in names for board in importlib.import_module(name).BOARDS}


def find_board(text: str) -> Board:
    """Return the board that `text` names."""
    boards, name = all_boards(), text.strip().lower().replace("_", "-")
    if name not in boards:
        raise InputError(
            f"unknown board {shown(text)}: give one of {', '.join(boards)}"
            + suggestion(name, boards)
        )
    return boards[name]
