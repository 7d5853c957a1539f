"""Tries the parts of an installation that `tam run` leaves out. Run it under with_stack.py."""

import importlib
import json
import os
import pkgutil
import subprocess
import sys
import time
import urllib.request
import zipfile
from pathlib import Path

import flower.app  # noqa: F401

import tam_pipeline
from tam_pipeline.local.ports import free_port, is_answered

EXAMPLES = Path(__file__).parents[1] / "examples"
TAM = [sys.executable, "-m", "tam_pipeline"]
ROUND = json.loads((EXAMPLES / "translation.json").read_text())


def tam(*arguments):
    return json.loads(subprocess.check_output([*TAM, *arguments]))


def every_module():
    for module in pkgutil.walk_packages(tam_pipeline.__path__, "tam_pipeline."):
        if ".audit.compare." not in module.name and "__main__" not in module.name:
            importlib.import_module(module.name)


def a_workbook_with_a_filter():
    chosen = '<customFilters><customFilter operator="notEqual" val=" "/></customFilters>'
    column = f'<filterColumn colId="0">{chosen}</filterColumn>'
    filter_ = f'<autoFilter ref="A1:A9">{column}</autoFilter>'
    plain = EXAMPLES / "projects.xlsx"
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile("filtered.xlsx", "w") as copy:
        for name in source.namelist():
            part = source.read(name).replace(b"</sheetData>", f"</sheetData>{filter_}".encode())
            copy.writestr(name, part)
    assert tam("solve", "filtered.xlsx")["assignments"] == tam("solve", plain)["assignments"]


def the_http_api(expected):
    port = free_port()

    def ask(path, body=None):
        headers = {"Authorization": f"Bearer {token}"}
        request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", body, headers)
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read()

    token = os.urandom(24).hex()
    settings = os.environ | {"TAM_API_TOKEN": token}
    with subprocess.Popen([*TAM, "serve", f"--port={port}"], env=settings) as server:
        try:
            while not is_answered(("127.0.0.1", port)):
                assert server.poll() is None
                time.sleep(0.1)
            assert "/rounds" in json.loads(ask("/openapi.json"))["paths"]
            ask("/rounds", json.dumps(ROUND).encode())
            result = json.loads(ask(f"/rounds/{ROUND['id']}/result?wait=60"))
            assert result["total_value"] == expected
            assert b"tam_celery_workers 1" in ask("/metrics")
        finally:
            server.terminate()


def the_archive():
    settings = os.environ | {"TAM_ARCHIVE_URL": "sqlite:///archive.db"}
    subprocess.run([*TAM, "archive", "--move"], env=settings, check=True)


every_module()
a_workbook_with_a_filter()
the_http_api(tam_pipeline.solve(ROUND).total_value)
subprocess.run([sys.executable, EXAMPLES / "pool.py"], check=True, stdout=subprocess.DEVNULL)
the_archive()
