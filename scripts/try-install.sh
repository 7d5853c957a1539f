#!/bin/sh
# Installs the package with no extras, away from the checkout, and uses it there.
# The tests cannot see a file missing from the wheel, or a dependency that only `dev` brings.
set -eu
checkout=$(cd "$(dirname "$0")/.." && pwd)
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cd "$place"

"$checkout/.venv/bin/python" -m venv venv
venv/bin/pip install --quiet --disable-pip-version-check -c "$checkout/constraints.txt" "$checkout"

PATH=$PATH:$checkout/.venv/bin  # where `make setup` may have put a Redis server
TAM_REDIS_URL='' venv/bin/tam run "$checkout"/examples/*.json "$checkout"/examples/*.xlsx >results
test "$(grep -c total_value results)" = 3
venv/bin/python -c '
import importlib, pkgutil, flower.app, tam_pipeline
for module in pkgutil.walk_packages(tam_pipeline.__path__, "tam_pipeline."):
    if not module.name.startswith("tam_pipeline.audit.compare.") and "__main__" not in module.name:
        importlib.import_module(module.name)
'
echo "The installed package works."
