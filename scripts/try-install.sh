#!/bin/sh
# Installs the package away from the checkout, with the lowest versions that it allows, and uses it.
# The tests cannot see a file missing from the wheel, a dependency that only `dev` brings, or a
# lower bound that is too low.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"

"$checkout/.venv/bin/python" -m venv venv
venv/bin/python "$checkout/scripts/lowest_versions.py" >lowest.txt
install() { venv/bin/pip install --quiet --disable-pip-version-check --constraint lowest.txt "$1"; }
install "$checkout"

PATH=$PATH:$checkout/.venv/bin  # where `make setup` may have put a Redis server
TAM_REDIS_URL='' venv/bin/tam run "$checkout"/examples/*.json "$checkout"/examples/*.xlsx >results
test "$(grep -c total_value results)" = 3
venv/bin/python "$checkout/scripts/with_stack.py" venv/bin/python "$checkout/scripts/smoke.py"

install "$checkout[compare,postgres]"
venv/bin/python -c '
import psycopg, sys, tam_pipeline.audit.compare.optimum as compare
from tam_pipeline.readers.files import read_rounds
assert compare.optimum(next(read_rounds(sys.argv[1])).market, seconds=10).bound
' "$checkout/examples/sensing.json"
echo "The installed package works, with the lowest versions of its dependencies."
