"""Bytes to text: Unicode where it is that, else the code page whose words read best."""

import codecs
import re
from collections import Counter

from riskrun.core.errors import InputError, Place

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_SYMBOLS = "€£¥¢©®°§µ·×–—‘’“”„«»…•\xa0№"
_ALPHABETS = {
    "cp1252": (
        "äöüß",
        "àâçéèêëîïôùûœ",
        "áéíóúñüº",
        "àèéìòù",
        "áàâãçéêíóôõúº",
        "åæøé",
        "åäöé",
        "áðéíóúýþæö",
    ),
    "cp1250": ("áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
}
# Western letters that end a word, but whose byte inside one is nearly always a Central one.
_MISPLACED = re.compile(
    r"[ìùò]\w|è(?:$|[aeiíoáéýk]|n[aáíý])|\bè\w|ø[íáì]|[ãõ](?![oe]|$)|ê(?:$|[bdgkz]|c[^h])"
)


def as_utf8(data: bytes, encoding: str | None, file: str) -> tuple[bytes, str]:
    """The text in UTF-8, and the name of the encoding that it had."""
    name = encoding or _encoding_of(data)
    if name == "utf-8" and data.isascii():
        return data, name
    try:
        return data.decode(name).lstrip("\ufeff").encode(), name
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)]
        raise InputError(
            f"this is not {name} text; save the file as UTF-8, or set the right `encoding`",
            place=Place(file, before.count(b"\n") + 1),
        ) from None


def _encoding_of(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:4096]
    if 4 * head.rstrip(b"\0").count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if data.isascii() or data.startswith(codecs.BOM_UTF8) or _decodes(data, "utf-8"):
        return "utf-8"
    # The digits that fill a table say nothing of its language, so only these words are judged.
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(line[:20_000] for _, line in zip(range(2_000), lines, strict=False))
    words = list(dict.fromkeys(word for word in _WORD.findall(sample) if not word.isascii()))[:500]
    pages = [name for name in ("cp1252", "cp1250", "cp1251", "gb18030") if _decodes(data, name)]
    return max(pages, key=lambda name: _fit(words, name), default="latin-1")


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _fit(words: list[bytes], encoding: str) -> float:
    """How many of the words' high bytes read as they would in some language."""
    texts = [word.decode(encoding, "replace") for word in words]
    if encoding == "gb18030":
        return sum(map(_chinese_fit, texts))
    symbols = sum(len(text) - len(text.strip(_SYMBOLS)) for text in texts)
    texts = [text.strip(_SYMBOLS) for text in texts]
    texts = [text for text in texts if text.isupper() or text[1:] == text[1:].lower()]
    if encoding == "cp1251":
        return symbols + sum(_cyrillic_fit(text.lower()) for text in texts)
    latin = [text.lower() for text in texts if len(text) < 3 or re.search("[A-Za-z]", text)]
    letters = Counter("".join(latin))
    best = max(sum(letters[letter] for letter in alphabet) for alphabet in _ALPHABETS[encoding])
    misplaced = len(_MISPLACED.findall("\n".join(latin))) if encoding == "cp1252" else 0
    return symbols + best - misplaced / 2


def _cyrillic_fit(word: str) -> float:
    is_word = re.fullmatch("[а-яёіїєґ]+", word) and not re.search(
        "^[ыъь]|[^аеёиоуыэюяіїє]{5}", word
    )
    return len(word) if is_word else 0


def _chinese_fit(word: str) -> float:
    """Two for each common character, a little more than its bytes could earn in another page."""
    if re.search("[a-z]", word):
        return 0
    codes = [char.encode("gb2312", "ignore") for char in word if not char.isascii()]
    return sum(2.1 if code[0] < 0xD8 else 1 for code in codes if code)
