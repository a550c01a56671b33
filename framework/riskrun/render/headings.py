"""A reader's heading for each of the record's names."""

import re
from collections import Counter
from collections.abc import Sequence

from riskrun.render.flat import cell_text

_WORDS = {
    "ad": "AD",
    "aic": "AIC",
    "cs01": "CS01",
    "cv": "CV",
    "dv01": "DV01",
    "es": "ES",
    "id": "ID",
    "ks": "KS",
    "lr": "LR",
    "nll": "NLL",
    "pct": "(% of NAV)",
    "pnl": "P&L",
    "raroc": "RAROC",
    "sd": "SD",
    "se": "± s.e.",
    "var": "VaR",
}


def heading_of(name: str) -> str:
    """As in `standalone_var_se`: Standalone VaR ± s.e. A user's own spelling is kept."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*(\..+)?", name):
        return cell_text(name)
    key, dot, label = name.partition(".")
    words = " ".join(_WORDS.get(word, word) for word in key.split("_"))
    return cell_text(words[0].upper() + words[1:] + (f": {label}" if dot else ""))


def headings_of(names: Sequence[str]) -> dict[str, str]:
    """Names that would have the same heading stay as they are."""
    headings = {name: heading_of(name) for name in names}
    if {"level", "quantile"} <= headings.keys():  # Elsewhere a level is a price or a rate.
        headings["level"] = "Probability"
    counts = Counter(headings.values())
    return {name: own if counts[own] == 1 else cell_text(name) for name, own in headings.items()}
