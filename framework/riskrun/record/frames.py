"""Recorded tables as pandas DataFrames."""

from collections.abc import Mapping, Sequence
from typing import Any

from riskrun.core.errors import suggestion


def as_frame(
    tables: Mapping[str, Sequence[Mapping[str, Any]]], name: str, scope: str | None
) -> Any:
    """One of the tables, or only its rows of one scope."""
    if name not in tables:
        raise KeyError(f"there is no table '{name}'; {suggestion(name, list(tables))}")
    rows = tables[name]
    if scope is not None and rows:
        scopes = list(dict.fromkeys(row["scope"] for row in rows if row.get("scope")))
        if scope not in scopes:
            remedy = suggestion(scope, scopes) if scopes else "it has none, so leave `scope` out"
            raise KeyError(f"the table '{name}' has no scope '{scope}'; {remedy}")
        rows = [row for row in rows if row.get("scope") == scope]
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame needs pandas; install it, or use to_dict()") from None
    return pandas.DataFrame(rows)
