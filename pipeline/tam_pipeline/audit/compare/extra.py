"""The libraries that only `tam compare` needs."""

from importlib.util import find_spec

from tam_pipeline.errors import InvalidInput


def require(*libraries: str) -> None:
    """Say what to install before any work is done, and not halfway through it."""
    if missing := [name for name in libraries if find_spec(name) is None]:
        raise InvalidInput(
            f"`tam compare` needs {' and '.join(missing)}: in a clone of tam-pipeline, "
            'run `pip install ".[compare]"`'
        )
