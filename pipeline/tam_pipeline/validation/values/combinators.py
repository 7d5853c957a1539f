"""Building a reader of a list or an object out of the readers of its parts.

A bad value is noted and replaced by a harmless one, so that the checks across fields can still run
and all problems come at once.
"""

from collections.abc import Callable, Mapping
from typing import Any

from tam_pipeline.text import nearest, quote
from tam_pipeline.validation.values.problems import Path, Problems
from tam_pipeline.validation.values.scalars import InvalidValue, plain

# Returns the value in canonical form; or notes a problem and returns a stand-in, or None.
Reader = Callable[[Any, Path, Problems], Any]


def refuse(value: Any, path: Path, problems: Problems, advice: str) -> None:
    match path:
        case ():
            name = "the value"
        case (*_, int()):
            name = "the entry"
        case (*_, str(field)):
            name = field if field.isidentifier() and len(field) < 60 else quote(field)
    problems.add(path, f"{name} is {quote(value)}: {advice}")


def scalar(read: Callable[[Any], Any], stand_in: Any = None) -> Reader:
    def reader(value: Any, path: Path, problems: Problems) -> Any:
        try:
            return read(value)
        except InvalidValue as advice:
            refuse(value, path, problems, str(advice))
            return stand_in

    return reader


def list_of(read: Reader, advice: str) -> Reader:
    def reader(value: Any, path: Path, problems: Problems) -> list[Any]:
        if not isinstance(value, list):
            refuse(value, path, problems, advice)
            return []
        entries = (read(plain(entry), (*path, at), problems) for at, entry in enumerate(value))
        return [entry for entry in entries if entry is not None]

    return reader


def named(read: Reader, read_name: Callable[[Any], str], example: str) -> Reader:
    """An object whose keys are the user's own."""

    def reader(value: Any, path: Path, problems: Problems) -> dict[str, Any]:
        if not isinstance(value, Mapping):
            refuse(value, path, problems, f"use an object such as {example}")
            return {}
        entries: dict[str, Any] = {}
        for key, entry in value.items():
            name = read_key(plain(key), read_name, entries, path, problems)
            if name is not None and entry is not None:
                entries[name] = read(plain(entry), (*path, name), problems)
        return entries

    return reader


def record(noun: str, fields: Mapping[str, Reader], required: tuple[str, ...] = ()) -> Reader:
    """An object with known fields. Returns None if one that is required is of no use."""

    def reader(value: Any, path: Path, problems: Problems) -> dict[str, Any] | None:
        if not isinstance(value, Mapping):
            outline = ", ".join(f'"{name}": ...' for name in required or fields)
            refuse(value, path, problems, f"write {noun} as an object, {{{outline}}}")
            return None
        normalized = {}
        for name, entry in value.items():
            if name not in fields:
                _unknown_field(name, noun, fields, value, path, problems)
            elif entry is not None:
                normalized[str(name)] = fields[name](plain(entry), (*path, name), problems)
        for name in required:
            if name not in normalized:
                problems.add((*path, name), f"{name} is missing: {noun} must have it")
        return normalized if all(normalized.get(name) is not None for name in required) else None

    return reader


def _unknown_field(
    name: Any,
    noun: str,
    fields: Mapping[str, Reader],
    present: Mapping[Any, Any],
    path: Path,
    problems: Problems,
) -> None:
    name = name if isinstance(name, str) else quote(name)
    guess = nearest(name, fields)
    advice = f"did you mean {guess!r}?" if guess else f"remove it, or use {', '.join(fields)}"
    if not path and name in ("round", "result"):
        advice = "if this is an export, give it to `tam verify`, or use only its `round`"
    problems.add((*path, name), f"{noun} has no field {quote(name)}: {advice}")
    if guess and guess not in present:
        problems.excuse((*path, guess))


def read_key(
    key: Any, read: Callable[[Any], str], taken: Mapping[str, Any], path: Path, problems: Problems
) -> str | None:
    try:
        name = read(key)
    except InvalidValue as advice:
        problems.add(path, f"a key is {quote(key)}: {advice}")
        return None
    if name in taken:
        problems.add((*path, name), repeated_key(name))
    return name


def repeated_key(name: str) -> str:
    return f"the key {quote(name)} appears more than once: keep one"
