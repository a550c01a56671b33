"""What the formats have in common."""

import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from typing import TypeAlias
from xml.etree import ElementTree

Cell: TypeAlias = tuple[int, int]
"""A row and a column, from 0."""

_PERCENT_FORMATS = {9, 10}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


@dataclass
class Details:
    """Of one sheet."""

    counts_from_1904: bool = False
    errors: dict[Cell, str] = field(default_factory=dict)
    """Cells like #REF!, and formulas without a value. Calamine gives both as blanks."""
    percents: list[Cell] = field(default_factory=list)
    uncalculated: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    """The first and the last cell of each range. Calamine finds them in all formats but ods."""


def percent_styles(formats: list[int], codes: dict[int, str]) -> set[int]:
    """Of the styles with these number formats, those that show 0.05 as 5%. `0.00"%"` does not."""
    return {
        style
        for style, number in enumerate(formats)
        if (
            "%" in _LITERAL.sub("", codes[number])
            if number in codes
            else number in _PERCENT_FORMATS
        )
    }


def linked_part(archive: zipfile.ZipFile, workbook: str, link: str) -> str:
    """The part to which the workbook's own part, such as `workbook.xml`, has this link."""
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    wanted = posixpath.basename(target).lower()
    alike = [name for name in archive.namelist() if posixpath.basename(name).lower() == wanted]
    exact = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return exact if exact in alike else alike[0]


def column_number(letters: str) -> int:
    """A is 1."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
