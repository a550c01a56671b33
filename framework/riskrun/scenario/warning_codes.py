"""The warning codes that `fail_on` may name. A misspelt one would never fail the run."""

from difflib import get_close_matches

from pydantic import ValidationInfo

from riskrun.core.component import Loading, invalid
from riskrun.core.errors import suggestion

WARNING_CODES = (
    "capital_incomplete",
    "constant_series",
    "es_error_understated",
    "extreme_rescaling",
    "few_events",
    "few_tail_outcomes",
    "fit_failed",
    "fit_not_converged",
    "fit_on_bound",
    "gaps_filled",
    "gaps_skipped",
    "garch_fallback",
    "garch_not_stationary",
    "infinite_mean",
    "inverted_strike",
    "jump",
    "large_shock",
    "large_volatility",
    "limit_undecided",
    "matrix_repaired",
    "no_total",
    "not_reestimated",
    "observed_shortened",
    "overdispersed",
    "payment_near_today",
    "plugin_failed",
    "precision_not_reached",
    "refits_failed",
    "repeated_id",
    "sampler_fallback",
    "stale_prices",
    "stale_reported",
    "suspect_book",
    "suspect_cell",
    "suspect_unit",
    "underdispersed",
    "unused_setting",
    "weekend_rows",
    "year_beyond_var",
)


def check_warning_code(code: str, info: ValidationInfo) -> str:
    """Other plugins may have codes of their own, so beside them only a near miss is refused."""
    entries = info.context.registry.entries() if isinstance(info.context, Loading) else []
    is_alone = {entry.package for entry in entries} == {"riskrun"}
    is_near = bool(get_close_matches(code.lower(), WARNING_CODES, n=1, cutoff=0.85))
    if code not in WARNING_CODES and (is_alone or is_near):
        raise invalid(f"there is no warning '{code}'; {suggestion(code, WARNING_CODES)}")
    return code
