"""Checks the Lua: luacheck on every script as Redis gets it, and each file's "-- needs:" lines.

A file must name exactly the libraries whose names it uses itself. `--fix` rewrites those lines.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from tam_pipeline.ledger import scripts

OPTIONS = (
    *("--std", "lua51", "--read-globals", "redis", "cjson", "cmsgpack", "struct", "bit", "ARGV"),
    *("--max-line-length", "110", "--formatter", "plain", "--codes"),
)
UNDEFINED = ("W111", "W112", "W113")
UNUSED = ("W211", "W231", "W241")  # which count only if no user of a library takes the name
FINDING = re.compile(r"(?P<file>\d+)\.lua:(?P<line>\d+):\d+: \((?P<code>\w+)\) (?P<text>.*)")
NEEDS_LINES = re.compile(r"(?m)(^-- needs: .*\n)+")

Sources = dict[str, str]  # code, by name


def luacheck(sources: Sources) -> list[tuple[str, re.Match[str]]]:
    """Returns the findings, with those of the shortest source first."""
    names = sorted(sources, key=lambda name: len(sources[name]))
    with tempfile.TemporaryDirectory() as folder:
        for number, name in enumerate(names):
            Path(folder, f"{number:03}.lua").write_text(sources[name])
        command = ["luacheck", ".", *OPTIONS]
        report = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if report.returncode > 2:  # luacheck itself failed
        sys.exit(report.stdout + report.stderr)
    return [(names[int(match["file"])], match) for match in FINDING.finditer(report.stdout)]


def faults(assembled: Sources) -> Iterator[str]:
    """Yields each finding once, with the name of the shortest script that has it."""
    seen: dict[tuple[str, str, str], list[str]] = {}
    for name, match in luacheck(assembled):
        line = assembled[name].splitlines()[int(match["line"]) - 1]
        text = re.sub(r" on line \d+", "", match["text"])
        seen.setdefault((match["code"], text, line), []).append(name)
    for (code, text, line), names in seen.items():
        if code not in UNUSED or len(names) >= sum(line in each for each in assembled.values()):
            yield f"{names[0]}: {text}\n    {line.strip()}"


def defined_in(library: str) -> set[str]:
    lists = re.findall(r"(?m)^local (?:function )?(\w+(?:, \w+)*)", library)
    return {name for names in lists for name in names.split(", ")}


def right_needs(files: Sources, libraries: Sources) -> dict[str, set[str]]:
    """Returns, for each file, the libraries that define the names which it leaves undefined."""
    owners = defaultdict(list)
    for library, code in libraries.items():
        for word in defined_in(code):
            owners[word].append(library)
    wanted: dict[str, set[str]] = {name: set() for name in files}
    for name, match in luacheck(files):
        if match["code"] in UNDEFINED and (found := owners[match["text"].split("'")[1]]):
            # Of libraries that define the same name, it means one that it names, or its feature's.
            named = [each for each in found if each in (*scripts.needs(files[name]), *scripts.BASE)]
            near = [each for each in found if each.partition("/")[0] == name.partition("/")[0]]
            wanted[name].add((named or near or found)[0])
    return {name: needs - set(scripts.BASE) for name, needs in wanted.items()}


def wrong_needs(files: Sources, libraries: Sources) -> Iterator[str]:
    for name, wanted in right_needs(files, libraries).items():
        named = set(scripts.needs(files[name])) - set(scripts.BASE)
        yield from (f"{name}: uses {each}, and does not name it" for each in sorted(wanted - named))
        yield from (f"{name}: names {each}, and does not use it" for each in sorted(named - wanted))


def with_needs(code: str, needs: set[str]) -> str:
    lines = textwrap.wrap(", ".join(sorted(needs)), 90)
    block = "".join(f"-- needs: {line.rstrip(',')}\n" for line in lines)
    if NEEDS_LINES.search(code):
        return NEEDS_LINES.sub(block, code).replace("\n--\n\n", "\n\n")
    if code.startswith("#!"):
        return code.replace("\n", f"\n{block}", 1)
    return code.replace("\n\n", f"\n--\n{block}\n", 1) if block else code


def read_sources() -> tuple[Sources, Sources]:
    """Returns the code of every file, and that of the libraries, by the names that users give."""
    libraries = {name: scripts.library(name) for name in scripts.library_names()}
    files = {name: scripts.path_of(name).read_text() for name in scripts.names()}
    return files | {name.replace("/", "/lib/"): code for name, code in libraries.items()}, libraries


def main() -> Iterator[str]:
    if "--fix" in sys.argv:
        files, libraries = read_sources()
        for name, needs in right_needs(files, libraries).items():
            if (path := scripts.path_of(name)).exists():
                path.write_text(with_needs(files[name], needs))
    files, libraries = read_sources()
    yield from wrong_needs(files, libraries)
    assembled = {name: scripts.assembled(name) for name in scripts.names()}
    used = {name for source in assembled.values() for name in scripts.needs(source)}
    yield from (f"no script uses {name}" for name in libraries.keys() - used - set(scripts.BASE))
    yield from faults(assembled)


if __name__ == "__main__":
    if not shutil.which("luacheck"):
        sys.exit("Found no luacheck: install it, as with `apt-get install lua-check`.")
    sys.exit("\n".join(main()) or None)
