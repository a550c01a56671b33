"""One sheet of a workbook, on which text stays text."""

from functools import cache
from typing import Any

from riskrun.render.cells import TONES
from riskrun.render.flat import cell_text

LONGEST_TEXT = 32_000
INK, SOFT = "#1f3a5f", "#56616e"
_COLOURS = {
    "red": {"font_color": "#a3271f", "bg_color": "#fbe3e1"},
    "amber": {"font_color": "#7d4a00", "bg_color": "#fdeccb"},
    "green": {"font_color": "#1d6345", "bg_color": "#dff1e7"},
}
_A4 = 9


def status_look(status: object) -> dict[str, Any]:
    return _COLOURS.get(TONES.get(str(status), ""), {})


class Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self.page = book.add_worksheet(name)
        """XlsxWriter's own."""
        self.page.set_paper(_A4)
        self.page.set_landscape()
        self.page.set_footer("&L&A&R&P / &N")  # The sheet's name, and the page's number
        self.page.fit_to_pages(1, 0)
        self._format = cache(lambda **look: book.add_format(look))

    def write(self, row: int, column: int, value: Any, *, across: int = 1, **look: Any) -> None:
        """`across` is how many columns the cell spans, and `look` is as XlsxWriter's formats."""
        style = self._format(**look)
        if across > 1:
            self.page.merge_range(row, column, row, column + across - 1, "", style)
        if isinstance(value, bool):
            self.page.write_boolean(row, column, value, style)
        elif isinstance(value, int | float):
            self.page.write_number(row, column, value, style)
        elif value == "":
            self.page.write_blank(row, column, None, style)
        elif value is not None:
            text = cell_text(value)[:LONGEST_TEXT]
            # XlsxWriter would put text of this form into the file as XML.
            is_markup = text.startswith("<r>") and text.endswith("</r>")
            self.page.write_string(row, column, text + " " * is_markup, style)
