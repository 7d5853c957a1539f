"""Runs luacheck on every script as Redis gets it, and on every library below what it needs."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tam_pipeline.ledger import scripts

OPTIONS = (
    *("--std", "lua51", "--read-globals", "redis", "cjson", "cmsgpack", "struct", "bit", "ARGV"),
    *("--max-line-length", "110", "--formatter", "plain", "--codes"),
)
UNUSED = ("W211", "W231", "W241")  # which count only if no user of a library takes the name
FINDING = re.compile(r"(?P<file>\d+)\.lua:(?P<line>\d+):\d+: \((?P<code>\w+)\) (?P<text>.*)")


def sources() -> dict[str, str]:
    """Returns the code of each script and library, with all that it needs above it."""
    found = {name: scripts.load(name).source for name in scripts.names()}
    for name in {name for source in found.values() for name in scripts.needs(source)}:
        found[f"the library {name}"] = scripts.with_libraries(scripts.library(name))
    return found


def check(sources: dict[str, str]) -> list[tuple[str, re.Match[str]]]:
    names = sorted(sources, key=lambda name: len(sources[name]))
    with tempfile.TemporaryDirectory() as folder:
        for number, name in enumerate(names):
            Path(folder, f"{number:03}.lua").write_text(sources[name])
        command = ["luacheck", ".", *OPTIONS]
        report = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if report.returncode > 2:  # luacheck itself failed
        sys.exit(report.stdout + report.stderr)
    return [(names[int(match["file"])], match) for match in FINDING.finditer(report.stdout)]


def findings(sources: dict[str, str]) -> list[str]:
    """Returns each finding once, with the name of the shortest source that has it."""
    seen: dict[tuple[str, str, str], list[str]] = {}
    for name, match in check(sources):
        line = sources[name].splitlines()[int(match["line"]) - 1]
        text = re.sub(r" on line \d+", "", match["text"])
        seen.setdefault((match["code"], text, line), []).append(name)
    return [
        f"{names[0]}: {text}\n    {line.strip()}"
        for (code, text, line), names in seen.items()
        if code not in UNUSED or len(names) >= sum(line in each for each in sources.values())
    ]


if __name__ == "__main__":
    if not shutil.which("luacheck"):
        sys.exit("Found no luacheck: install it, as with `apt-get install lua-check`.")
    sys.exit("\n".join(findings(sources())) or None)
