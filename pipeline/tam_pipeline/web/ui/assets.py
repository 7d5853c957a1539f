"""The page's files. They hold no data, so they are served without the token."""

from pathlib import Path

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
# Not from `mimetypes`, which on Windows asks the registry and may call a script plain text.
MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

_STATIC = Path(__file__).with_name("static")

INDEX = (_STATIC / "index.html").read_bytes()
ASSETS = {
    file.relative_to(_STATIC).as_posix(): (file.read_bytes(), MEDIA_TYPES[file.suffix])
    for file in _STATIC.rglob("*")
    if file.suffix in MEDIA_TYPES
}

# Copies of those in examples/, which a test keeps the same.
EXAMPLES = {file.stem: file for file in Path(__file__).with_name("examples").iterdir()}
