"""Bytes to text."""

import codecs
from typing import Literal, TypeAlias, get_args

from riskrun.core.errors import InputError, Place
from riskrun.tables.words import quoted

Unicode: TypeAlias = Literal[
    "utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"
]
CodePage: TypeAlias = Literal["cp1252", "cp1250", "cp1251", "gb18030"]
Detected: TypeAlias = Unicode | CodePage | Literal["latin-1"]
UNICODE, CODE_PAGES = get_args(Unicode), get_args(CodePage)


def encoding_of(data: bytes) -> str:
    """For what is no text it is Latin-1, which decodes anything, so that a reader can name it."""
    is_wide = b"\0" in data.rstrip(b"\0")
    if data.startswith(codecs.BOM_UTF8) or (data.isascii() and not is_wide):
        return "utf-8"
    import chardet

    if not is_wide:
        # The digits that fill a table say nothing of its language. Without the line breaks, chardet
        # would take a first `BMW` for a bitmap, and forgive half a character at the end.
        data = b"\n%b\n" % b"".join(line for line in data.splitlines(True) if not line.isascii())
    found = chardet.detect(
        data, max_bytes=len(data), include_encodings=UNICODE + CODE_PAGES, compat_names=False
    )
    return found["encoding"] or "latin-1"


def as_utf8(data: bytes, encoding: str, file: str) -> bytes:
    if encoding == "utf-8" and data.isascii():
        return data
    try:
        return data.decode(encoding).lstrip("\ufeff").encode()
    except UnicodeError as error:
        at = getattr(error, "start", 0)
        raise InputError(
            f"{quoted(data[at : at + 12].decode(errors='replace'))} is not {encoding} text; "
            "save the file as UTF-8, or set the right `encoding`",
            place=Place(file, data.count(b"\n", 0, at) + 1),
        ) from None
