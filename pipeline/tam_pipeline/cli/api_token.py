"""The HTTP API's token: `TAM_API_TOKEN`, or else one that is made once and kept for this user."""

import os
import secrets
import stat
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import NamedTemporaryFile
from urllib.parse import quote

import click

from tam_pipeline.errors import InvalidInput
from tam_pipeline.settings import Settings

no_token_option = click.option(
    "--no-token",
    is_flag=True,
    help="Let in every program and user on this machine. Never use it behind a proxy.",
)


def with_token(settings: Settings, url: str, *, no_token: bool) -> tuple[Settings, str | None]:
    """Returns a server's settings, and a link that signs its page in if the token is the kept one.

    A token that the operator gave is never shown, since they have it and logs are widely read.
    """
    if no_token and settings.api_token:
        raise InvalidInput("--no-token contradicts TAM_API_TOKEN: leave out one of them")
    if no_token or settings.api_token:
        return settings, None
    token = kept_token()
    # A browser does not send what follows the "#", so no proxy can log it.
    return replace(settings, api_token=token), f"{url.rstrip('/')}/#token={quote(token)}"


def kept_token() -> str:
    path = Path(click.get_app_dir("tam-pipeline"), "api-token")
    try:
        if not path.exists():
            _make(path)
        status, token = path.stat(), os.fsdecode(path.read_bytes()).strip()
    except OSError as error:
        raise InvalidInput(
            f"cannot keep a token in {path} ({error.strerror}): set TAM_API_TOKEN"
        ) from None
    shared = status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    if hasattr(os, "getuid") and (shared or status.st_uid != os.getuid()):
        raise InvalidInput(f"other users may know the token in {path}: delete it to get a new one")
    if not (token and token.isascii() and token.isprintable()):
        raise InvalidInput(f"{path} holds no token: delete it to get a new one")
    return token


def _make(path: Path) -> None:
    """The file appears whole and private, and of two processes that race, the first wins."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with NamedTemporaryFile("w", dir=path.parent) as draft:
        draft.write(secrets.token_hex(24))
        draft.flush()
        os.fsync(draft.fileno())
        with suppress(FileExistsError):
            os.link(draft.name, path)
