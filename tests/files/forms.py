"""The ways in which editors and spreadsheets save the same text."""

import re

ENCODED = {
    "utf-8": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "unicode minus": lambda text: re.sub(r"-(?=\d)", "\u2212", text).encode(),
    "en dash in windows-1252": lambda text: re.sub(r"-(?=\d)", "\u2013", text).encode("cp1252"),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "upper case": lambda text: text.upper().encode(),
}
"""Forms that apply to any text file."""


def _each_line(change):
    return lambda text: "".join(change(n, line) + "\n" for n, line in enumerate(text.splitlines()))


def _german(text):
    return text.replace(",", ";").replace(".", ",")


def _header(text, first=()):
    return ",".join([*first, *"abcdefgh"[: text.partition("\n")[0].count(",") + 1]]) + "\n"


_numbered = _each_line(lambda n, line: f"{n},{line}")

TABLES = {
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons and decimal commas": _german,
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "aligned with spaces": lambda text: text.replace(",", "   "),
    "quoted": _each_line(lambda _, line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal commas": _each_line(
        lambda _, line: '"' + line.replace(",", '" "').replace(".", ",").replace(" ", ",") + '"'
    ),
    "header": lambda text: _header(text) + text,
    "title": lambda text: "Mesuré le 3 mai 2024, banc 2\n" + text,
    "title, header, decimal commas": lambda text: "Run 7;;\n;;\n" + _german(_header(text) + text),
    "excel's sep line": lambda text: "sep=;\n" + _german(text),
    "rows of empty cells": lambda text: text.replace("\n", "\n,,,\n"),
    "a separator ends each row": lambda text: text.replace("\n", ",\n"),
    "index column": lambda text: _header(text, ["index"]) + _numbered(text),
    "pandas index": lambda text: _header(text, [""]) + _numbered(text),
    "comments": lambda text: "# 1, 2, 3\n" + text.replace("\n", " % 4.5\n"),
    "code fence": lambda text: f"```csv\n{text}```\n",
}
"""Forms of comma-separated rows."""


def saved_tables(text):
    """Return every form of a table, by name. Each has a letter outside ASCII."""
    encoded = {name: save("# Größe\n" + text) for name, save in ENCODED.items()}
    return encoded | {name: change(text).encode() for name, change in TABLES.items()}
