"""Tables from text or bytes, read as a run reads them."""

import io
import zipfile

import pytest
import xlsxwriter

import riskrun
from riskrun.core.files import SealedFiles
from riskrun.tables.grids import Grids
from riskrun.tables.reader import Tables
from riskrun_builtin.tables.file import File

KEYS = {"id", "type", "book", "currency", "amount", "factor", "quantity", "maturity", "volatility"}


def opened(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return Tables(Grids(SealedFiles({"t.csv": data}))), File(path="t.csv", **options)


def as_dict(series):
    return dict(zip(map(str, series.dates), series.values.tolist(), strict=True))


def history(content, name="P", *, until=None, per_units=False, level_column=None, **options):
    """One series, as values by date."""
    tables, source = opened(content, **options)
    found = tables.series(
        source, [name], until=until, per_units=per_units, value_column=level_column
    )
    return as_dict(found[name])


def values(content, name="P", **options):
    return list(history(content, name, **options).values())


def rows(content, **options):
    tables, source = opened(content, **options)
    return tables.records(
        source,
        keys=KEYS,
        numbers={"amount", "quantity", "maturity"},
        dates={"maturity"},
        numbers_or_text={"volatility"},
    )


def records(content, **options):
    return [row.cells for row in rows(content, **options)]


def events(content, by=(), **options):
    tables, source = opened(content, **options)
    found = tables.events(source, by=by)
    return list(zip(map(str, found.dates), found.amounts.tolist(), found.groups, strict=True))


def matrix(content, **options):
    tables, source = opened(content, **options)
    return tables.matrix(source)


def refused(read, *arguments, **options):
    """The text of the input error that reading ends in."""
    with pytest.raises(riskrun.InputError) as caught:
        read(*arguments, **options)
    return str(caught.value)


def column_of(*cells, delimiter=";"):
    """A history of the series P, from 2024-01-01 on."""
    lines = (f"2024-01-{day:02}{delimiter}{cell}" for day, cell in enumerate(cells, 1))
    return "\n".join([f"date{delimiter}P", *lines])


def dated(*dates):
    """A history of the series P, which counts the rows."""
    return "\n".join(["date;P", *(f"{day};{count}" for count, day in enumerate(dates, 1))])


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def workbook(**sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if str(cell).startswith("#"):
                        sheet.write_formula(row, column, "=A1/0", None, cell)
                    else:
                        sheet.write(row, column, cell)
    return out.getvalue()


def written(write, **options):
    out = io.BytesIO()
    write(out, **options)
    return out.getvalue()
