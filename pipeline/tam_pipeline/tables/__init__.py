"""Rounds from CSV, TSV and workbooks. The entry point is `reader`, which loads on demand.

A table passes through four steps:

1. `files` turns bytes into a sheet of `cells`.
2. `layout` finds the header and the rows of data, and binds known and named columns to fields.
3. `inference` binds the columns whose meaning the file proves, and asks about the others.
4. `building` reads the bound columns, with the help of `values`.

Any step may raise a question, which `reading` describes. The result is the dict that JSON would
give, and it is validated like any other.
"""

from pathlib import Path

ZIP_MAGIC = b"PK\x03\x04"
OLD_OFFICE_MAGIC = b"\xd0\xcf\x11\xe0"  # .xls, or an .xlsx with a password


def is_workbook(path: str) -> bool:
    """Judges by content, but a pipe by its name, since looking would use up its first bytes."""
    if not is_plain_file(path):
        return path.lower().endswith((".xlsx", ".xls", ".ods"))
    try:
        with Path(path).open("rb") as file:
            return file.read(4) in (ZIP_MAGIC, OLD_OFFICE_MAGIC)
    except OSError:
        return False


def is_plain_file(path: str) -> bool:
    """Returns whether the path can be read twice."""
    try:
        return path != "-" and Path(path).is_file()
    except OSError:
        return False
