"""One table, written in random dialects, gives the same numbers back."""

import csv
import gzip
import io
import random
from dataclasses import dataclass
from datetime import date, timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from table_cases import as_dict, events, history, matrix, opened, records, refused

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

NAMES = {
    "utf-8": ["Zürich", "收盘价", "S&P 500"],
    "utf-8-sig": ["A, Inc.", "B;b", "C|c"],
    "utf-16": ["Цена", "Último", "10 Yr"],
    "cp1250": ["Závěr", "Měna", "Částka"],
    "cp1251": ["Цена", "Закрытие", "Курс"],
    "cp1252": ["Clôture", "Süd", "Société"],
    "gb18030": ["收盘价", "美元", "上证指数"],
}
DATE_FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y"),
    *(
        "%d %b %y",
        "%b %d, %Y",
        "%A, %d %B %Y",
        "%Y-%m-%dT23:00:00-05:00",
        "%m/%d/%Y 4:00 PM",
        "serial",
    ),
]


@dataclass
class Dialect:
    encoding: str
    delimiter: str
    decimal: str
    grouping: str
    negative: str
    currency: str
    missing: str
    date_format: str
    newline: str
    quoting: int
    padding: str
    titles: list
    footers: list
    repeats_header: bool
    has_empty_rows: bool
    trailing: bool
    packed: bool
    seed: int

    def number(self, cents):
        grouping = "" if self.grouping == self.decimal else self.grouping
        digits = (
            f"{abs(cents) // 100:,}".replace(",", grouping) + f"{self.decimal}{abs(cents) % 100:02}"
        )
        digits = self.currency.format(digits)
        return self.negative.format(digits) if cents < 0 else digits

    def day(self, day):
        if self.date_format == "serial":
            return str((day - date(1899, 12, 30)).days)
        return day.strftime(self.date_format)

    def file(self, header, rows, keep_order=False):
        rng, order = random.Random(self.seed), list(range(len(header)))
        if not keep_order:
            rng.shuffle(order)
        lines = [[title] for title in self.titles] + [[header[at] for at in order]]
        for count, row in enumerate(rows):
            if self.repeats_header and count % 7 == 6 and not keep_order:
                rng.shuffle(order)
                lines.append([header[at] for at in order])
            if self.has_empty_rows and rng.random() < 0.2:
                lines.append([""] * rng.choice([0, len(header)]))
            lines.append([self.padding + row[at] for at in order])
        lines += [[footer] for footer in self.footers]
        out = io.StringIO()
        options = {"delimiter": self.delimiter, "quoting": self.quoting}
        writer = csv.writer(out, lineterminator=self.newline, **options)
        writer.writerows(line + [""] * self.trailing for line in lines)
        data = out.getvalue().encode(self.encoding)
        return gzip.compress(data) if self.packed else data


def some(*choices):
    return st.sampled_from(choices)


dialects = st.builds(
    Dialect,
    encoding=some(*NAMES),
    delimiter=some(",", ";", "\t", "|"),
    decimal=some(".", ","),
    grouping=some("", ",", ".", " ", "'"),
    negative=some("-{}", "({})", "{}-"),
    currency=some("{}", "{}", "${}", "{} EUR"),
    missing=some("", "N/A", ".", "null", "#N/A N/A", "-"),
    date_format=some(*DATE_FORMATS),
    newline=some("\n", "\r\n", "\r"),
    quoting=some(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    padding=some("", " "),
    titles=st.lists(
        some("Daily report", "Printed 2024-05-05", "Units: 1,000; all desks", ""), max_size=3
    ),
    footers=st.lists(some("Source: a bank", "Exported on 5 May 2024", ""), max_size=2),
    seed=st.integers(0, 1000),
)


def cents(rng):
    return rng.choice([1, -1]) * rng.randrange(10 ** rng.randrange(1, 12))


def days(rng, count=30):
    start = date(2001, 1, 1) + timedelta(rng.randrange(8000))
    listed = [start + timedelta(n) for n in range(count)]
    return rng.choice([listed, listed[::-1], rng.sample(listed, count)])


@seeded
@given(dialects, st.booleans())
def test_a_history(dialect, is_long):
    rng, names = random.Random(dialect.seed), NAMES[dialect.encoding]
    table = {day: [cents(rng) if rng.random() > 0.1 else None for _ in names] for day in days(rng)}
    rows = [
        [dialect.day(day), *(dialect.missing if c is None else dialect.number(c) for c in cells)]
        for day, cells in table.items()
    ]
    header = ["Date", *names]
    if is_long:
        header = ["Date", "Name", "Level"]
        rows = [[row[0], name, row[at]] for row in rows for at, name in enumerate(names, 1)]
    tables, source = opened(dialect.file(header, rows))
    for at, series in enumerate(tables.series(source, names).values()):
        expected = {str(d): table[d][at] / 100 for d in sorted(table) if table[d][at] is not None}
        assert list(as_dict(series).items()) == list(expected.items())


@seeded
@given(dialects)
def test_positions(dialect):
    rng = random.Random(dialect.seed)
    # A maturity's two-digit year is never read as one that is long past.
    maturities = [day + (date(2030, 1, 1) - date(2001, 1, 1)) for day in days(rng)]
    book = [(rng.choice(NAMES[dialect.encoding]), cents(rng), day) for day in maturities]
    rows = [[name, dialect.number(amount), dialect.day(day)] for name, amount, day in book]
    assert records(dialect.file(["Book", "AMOUNT", "maturity"], rows)) == [
        {"book": name, "amount": amount / 100, "maturity": day} for name, amount, day in book
    ]


@seeded
@given(dialects)
def test_a_register(dialect):
    rng = random.Random(dialect.seed)
    losses = [(day, cents(rng), rng.choice(NAMES[dialect.encoding])) for day in days(rng) * 2]
    rows = [[dialect.day(day), dialect.number(amount), line] for day, amount, line in losses]
    assert events(dialect.file(["date", "loss", "line"], rows), by=["line"]) == [
        (str(day), amount / 100, (line,)) for day, amount, line in losses
    ]


@seeded
@given(dialects, some(history, events, records), st.integers(0, 1), some(0, 1, 15, 29))
def test_one_slip_of_a_key_is_an_error_wherever_it_is(dialect, read, column, row):
    rng = random.Random(dialect.seed)
    rows = [[dialect.day(day), dialect.number(cents(rng))] for day in days(rng)]
    cell = rows[row][column]
    digits = [at for at, char in enumerate(cell) if char.isdigit()]
    at = rng.choice(digits[:4])
    rows[row][column] = cell[:at] + rng.choice("Oq?") + cell[at + 1 :]
    header = ["maturity", "amount"] if read is records else ["date", "P"]
    assert refused(read, dialect.file(header, rows)).startswith("t.csv:")


@seeded
@given(dialects)
def test_a_matrix(dialect):
    rng, names = random.Random(dialect.seed), NAMES[dialect.encoding]
    square = [[cents(rng) for _ in names] for _ in names]
    rows = [[name, *map(dialect.number, row)] for name, row in zip(names, square, strict=True)]
    content = dialect.file(["", *names], rng.sample(rows, len(rows)), keep_order=True)
    assert matrix(content) == (names, [[cell / 100 for cell in row] for row in square])
