"""The page as one document. With a token set, a browser could fetch no second file."""

import base64
import hashlib
from functools import cache
from pathlib import Path

_PAGE = Path(__file__).with_name("static")
_SCRIPTS = ("dom.js", "api.js", "picture.js", "round.js", "overview.js", "main.js")  # one scope

# Copies of those in examples/, which a test keeps the same.
EXAMPLES = {file.stem: file for file in Path(__file__).with_name("examples").iterdir()}


@cache
def bundle() -> tuple[str, str]:
    """The HTML, and a Content-Security-Policy that allows only its own style and script."""
    style = "\n".join(map(_read, ("base.css", "picture.css")))
    script = "\n".join(map(_read, _SCRIPTS))
    html = _read("index.html").replace("<!-- style -->", f"<style>{style}</style>")
    html = html.replace("<!-- script -->", f'<script type="module">{script}</script>')
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'; require-trusted-types-for 'script'"
    )
    return html, policy


def _read(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
