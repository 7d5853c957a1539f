"""Telling the encoding of a text from its first bytes."""

import codecs
from typing import Any

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ZEROS = {  # which of the first four bytes are zero, when the text starts with ASCII
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def sniff_encoding(head: bytes) -> str:
    """The codec for text that starts so, which also drops any mark. "utf-8" if nothing shows."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    zeros: Any = tuple(byte == 0 for byte in head[:4])
    return _ZEROS.get(zeros, "utf-8")
