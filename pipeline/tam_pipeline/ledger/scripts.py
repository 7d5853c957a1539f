"""Assembling Lua scripts. Each change to the ledger is one.

The script "pools/sweep" is `pools/store/lua/sweep.lua`, and the library "pools/queues" is
`pools/store/lua/lib/queues.lua`. The ledger's own are in `ledger/lua`. A script or a library names
the libraries that it uses in lines "-- needs: a, b", and each of those is inserted once. A library
that repeats a table of Python's is a module in that folder, which writes it as `LUA`.

Scripts are idempotent, because a reply can be lost: a second run changes nothing and answers as the
first did. Redis does not roll a script back, so they check first and then write.

A script whose first line is a bare "#!lua" takes new work. Redis refuses it when full, and
`Connection.run_for_receipt` refuses it on a server that may lose it. Others have a flag there.

A script with the line "-- batched" takes several calls that have the same first argument. It gets
that once, and then the rest of each. It replies with a list, for the first call at least.
"""

import hashlib
import re
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

# Every script has these, and need not name them.
BASE = ("ledger/arguments", "ledger/keys", "ledger/numbers", "ledger/stats")

_PACKAGE = Path(__file__).parents[1]
# A function, or a constant, which may go on in indented lines.
_DEFINITION = re.compile(r"(?m)(^local function (?s:.*?)^end\n|^local [A-Z_]+ = .*\n(?: .*\n)*)")


class Script(NamedTuple):
    source: str
    digest: str  # by which Redis knows it
    is_batched: bool

    @property
    def takes_new_work(self) -> bool:
        return self.source.startswith("#!lua\n")


@cache
def load(name: str) -> Script:
    source = _without_unused_definitions(assembled(name))
    digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
    return Script(source, digest, "\n-- batched\n" in source)


def assembled(name: str) -> str:
    flags, body = path_of(name).read_text().split("\n", 1)
    return f"{flags}\n{with_libraries(body)}"


def names() -> list[str]:
    """Returns the name of every script."""
    return sorted(
        f"{feature.name}/{path.relative_to(_folder(feature.name)).with_suffix('').as_posix()}"
        for feature in _PACKAGE.iterdir()
        for path in _folder(feature.name).rglob("*.lua")
        if path.parent.name != "lib"
    )


def library_names() -> list[str]:
    return sorted(
        f"{feature.name}/{path.stem}"
        for feature in _PACKAGE.iterdir()
        for path in _folder(feature.name).glob("lib/[a-z]*.*")
    )


def path_of(name: str) -> Path:
    feature, _, script = name.partition("/")
    return _folder(feature) / f"{script}.lua"


def with_libraries(code: str) -> str:
    """Returns the code below all that it needs, with each library below its own needs."""
    libraries = {name: library(name) for name in BASE}

    def include(user: str) -> None:
        for name in needs(user):
            if name not in libraries:
                include(text := library(name))
                libraries[name] = text

    include(code)
    return "\n".join([*libraries.values(), code])


def needs(code: str) -> list[str]:
    return [name for line in re.findall("(?m)^-- needs: (.*)", code) for name in line.split(", ")]


def library(name: str) -> str:
    feature, _, stem = name.partition("/")
    if (path := _folder(feature) / "lib" / f"{stem}.lua").exists():
        return path.read_text()
    written: str = import_module(f"tam_pipeline.{feature}.store.lua.lib.{stem}").LUA
    return written


def _without_unused_definitions(source: str) -> str:
    """Redis makes every function and table anew in each call, and Lua allows 200 local names."""
    used: set[str] = set()
    kept = []
    for part in reversed(_DEFINITION.split(source)):
        if not _DEFINITION.fullmatch(part) or re.findall(r"(\w+)(?:\(| =)", part)[0] in used:
            used.update(re.findall(r"\w+", re.sub(r"(?m)^ *--.*", "", part)))
            kept.append(part)
    return "".join(reversed(kept))


def _folder(feature: str) -> Path:
    return _PACKAGE / feature / ("lua" if feature == "ledger" else "store/lua")
