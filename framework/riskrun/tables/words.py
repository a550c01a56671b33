"""How the text in cells is compared and quoted, and the few words that the reader knows."""

import re
import unicodedata

PADDING = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"

_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(-?[\d.,/-]+)'?""")
_TOTAL = (
    r"(?:(?:grand|sub|net)[ -]?)?(?:totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme"
    r"|gesamt|gesamtsumme|zwischensumme|insgesamt|celkem|razem|итого|всего|合计|总计|小计|合計)"
)
JUST_TOTAL = re.compile(rf"{_TOTAL}(?: general| général)? ?:?", re.I)
_MAYBE_TOTAL = (
    "(?:gesamt|teil)?ergebnis|(?:overall )?result|overall|összesen|yhteensä|toplam|ogółem|spolu"
    "|ukupno|i alt|합계|总和|總計|総計"
)
TOTAL = re.compile(rf"^{_TOTAL}\b|(?:\b{_TOTAL}|^(?:{_MAYBE_TOTAL})) ?:?$", re.I)
COUNT = re.compile(r"(?:count|rows|records|number of|row count|record count|anzahl)\b", re.I)
_STATISTIC = re.compile(
    r"(?:average|avg|mean|median|min|minimum|max|maximum|highest|lowest|high|low|st\.? ?dev|std"
    r"|durchschnitt|mittelwert)\b",
    re.I,
)
NOTE = re.compile(
    r"#(?![\dN])|\*|//|©|[^:\d]{1,30}:(?: |$)|(?:sources?|notes?|quelle|fuente|copyright|disclaimer"
    r"|generated|exported|created|printed|downloaded|prepared|erstellt|end of|page \d)\b",
    re.I,
)
RULE = re.compile(r"[-=_+:─═ ]*|```\w*")
DATE_LABEL = re.compile(
    r"\W*(?:dates?|datetime|day|time|timestamp|period|month|datum|data|fecha|dato|tarih|tag|jour"
    r"|дата|日期|日付|交易日期|날짜)\W*",
    re.I,
)
MENTIONS_DATE = re.compile(r"date|time|day|period|datum|fecha|дата|日期|日付", re.I)
ID_LABEL = re.compile(r"(?:.*[ _])?(?:id|no|nr|ref|number|index|row|#)\.?|unnamed: \d+", re.I)

PER_UNITS = re.compile(r"(10{0,6}) ?([a-z]{3})|([a-z]{3}) ?\(?(10{0,6})\)?", re.I)
UNITS = re.compile(r"(?:units?|amount|nominal|quantity|einheit|množství|номинал):?", re.I)
VALUE_LABEL = re.compile(
    r"(?:(?:adj\.?|adjusted|gross|net|last|closing|loss)[ _])?"
    r"(?:close|price|last|px_last|rate|value|nav|amount|loss|kurs|betrag|montant|importe)"
    r"(?: ?[(\[].*)?",
    re.I,
)
_CLOSES = ("adj close", "adjusted close", "adj_close", "close", "close/last", "px_last", "price")


def plain(text: str) -> str:
    """A cell without the ="0700" or '0700 by which a spreadsheet is made to keep it as text."""
    if text[:1] in "='" and (kept := _KEPT_AS_TEXT.fullmatch(text)):
        return kept[1] or kept[2] or ""
    return text


def folded(text: str) -> str:
    """The form in which names are compared: without case or extra spaces."""
    return " ".join(unicodedata.normalize("NFKC", plain(text)).casefold().split())


def quoted(text: str) -> str:
    """A cell as a message shows it: short, and on one line."""
    shown = "".join(c if c.isprintable() else " " for c in text[:60])
    return f"'{shown}…'" if len(text) > 60 else f"'{shown}'"


def is_summary(text: str) -> bool:
    """Whether a row with this label sums up the data or comments on it."""
    return bool(
        TOTAL.search(text) or COUNT.match(text) or _STATISTIC.match(text) or NOTE.match(text)
    )


def closing(labels: list[str]) -> str | None:
    """The label that `riskrun inspect` proposes for the price. A run never guesses one."""
    by_folded = {folded(label): label for label in labels}
    return next((by_folded[close] for close in _CLOSES if close in by_folded), None)


def aliases(label: str, per_units: bool) -> tuple[tuple[str, int], ...]:
    """The names to which a label answers, each with the units that its values are for."""
    name = folded(label)
    parts = PER_UNITS.fullmatch(name) if per_units else None
    if not parts:
        return ((name, 1),)
    units = int(parts[1] or parts[4])
    if parts[3] and "(" not in name:
        # USD10 may be a ten-year rate, so it is an exchange rate only where `names` says so.
        return ((name, units),)
    return (name, units), (parts[2] or parts[3], units)
