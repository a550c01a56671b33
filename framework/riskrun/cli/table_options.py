"""The options that `init` and `inspect` share."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import click
from pydantic import ValidationError

from riskrun.core.component import Loading
from riskrun.core.errors import InputError
from riskrun.tables.source import TableSource

_KEYS = {
    "sheet": "The sheet of a workbook, or the file in a zip.",
    "encoding": "The text's encoding, such as cp1250.",
    "delimiter": "The character between the cells, or tab or space.",
    "block": "Which of the tables that stand below each other, from 1.",
    "decimal": "The decimal mark: . or ,",
    "date_column": "The header of the dates.",
    "date_format": "How dates are written, as in %d/%m/%Y.",
    "timezone": "The zone whose dates timestamps are turned into, such as Europe/Berlin.",
    "series_column": "In a long table, the header of the series' names.",
    "value_column": "The header of the values.",
}


def table_options(function: Callable[..., None]) -> Callable[..., None]:
    for key, text in reversed(_KEYS.items()):
        function = click.option(f"--{key.replace('_', '-')}", help=text)(function)
    return function


def _currency(context: click.Context, option: click.Parameter, code: str | None) -> str | None:
    if code is not None and not re.fullmatch("[A-Za-z]{3}", code):
        raise InputError(f"--currency {code} names no currency; write a code like EUR")
    return code and code.upper()


currency_option = click.option(
    "--currency", metavar="CODE", callback=_currency, help="The currency of the results."
)


def table_source(mapping: Mapping[str, Any], loading: Loading) -> TableSource:
    try:
        source = TableSource.from_value(mapping, loading)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0]}: {first['msg']}") from None
    assert isinstance(source, TableSource)
    return source
