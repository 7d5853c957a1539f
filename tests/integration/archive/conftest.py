import contextlib

import pytest

from tam_pipeline.archive import Archive


@pytest.fixture
def archive(archive_url):
    with contextlib.closing(Archive(archive_url)) as archive:
        yield archive
