"""Text that is safe to show, and columns that line up."""

import re
import sys
from collections.abc import Collection, Iterable, Sequence

import click

# What moves the cursor, starts an escape sequence or reorders a line; and lone surrogates.
_UNSAFE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
)
_WIDEST_PADDING = 48  # a longer cell is shown whole, but does not widen its column


def printable(text: str) -> str:
    """The text with each control character as its JSON escape, so that JSON keeps its meaning."""
    return _UNSAFE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def is_terminal() -> bool:
    return sys.stdout.isatty()


def show(lines: Iterable[str]) -> None:
    """Write safe lines for a person to read. Styles are dropped unless on a terminal."""
    encoding = sys.stdout.encoding or "utf-8"
    text = "\n".join(lines).encode(encoding, "backslashreplace").decode(encoding)
    click.echo(text, file=sys.stdout)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return wcswidth(text)


class Columns:
    """Lays out rows that may come a few at a time: a column widens, and never narrows."""

    def __init__(self, names: Sequence[str], *, numeric: Collection[str] = ()) -> None:
        self._names = names
        self._numeric = numeric
        self._widths = [0] * len(names)
        self._headed = False

    def reserve(self, name: str, width: int) -> None:
        """Leave room for rows that are yet to come."""
        if name in self._names:
            self._widths[self._names.index(name)] = width

    def lines(self, rows: Iterable[Sequence[str]]) -> list[str]:
        """The rows, made safe, under the header if this is the first call."""
        safe = [[printable(cell) for cell in row] for row in rows]
        for index, column in enumerate(zip(self._names, *safe, strict=True)):
            widest = min(max(map(_width, column)), _WIDEST_PADDING)
            self._widths[index] = max(self._widths[index], widest)
        header = [] if self._headed else [click.style(self._line(self._names), bold=True)]
        self._headed = True
        return header + [self._line(row) for row in safe]

    def _line(self, row: Sequence[str]) -> str:
        cells = []
        for name, width, cell in zip(self._names, self._widths, row, strict=True):
            padding = " " * (width - _width(cell))
            cells.append(padding + cell if name in self._numeric else cell + padding)
        return "  ".join(cells).rstrip()
