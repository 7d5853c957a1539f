"""`make paper`, in its quick mode."""

import subprocess
import sys

from tests.support.processes import ROOT, environment


def test_the_quick_mode_draws_both_figures_and_measures_each_claim(tmp_path):
    page = (ROOT / "docs/paper.md").read_text()
    command = [sys.executable, "-m", "benchmarks.paper", "--quick", "--figures", tmp_path]
    done = subprocess.run(command, cwd=ROOT, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    for name in ("paper-value.png", "paper-time.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")
    rows = [line.strip("| ").split(" | ") for line in done.stdout.splitlines() if line]
    measured = {row[0]: row[-1] for row in rows}
    assert all(1 < float(ratio) < 1.1 for ratio in measured["Optimum / TAM-IN"].split(", "))
    assert measured["TAM-NN beats both greedies"] == "on 0 of 130 instances"
    assert all(f"| {claim} |" in page for claim in measured)
    assert (ROOT / "docs/paper.md").read_text() == page
