import pytest

from tests.support.tables import TableFolder


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return TableFolder(tmp_path)
