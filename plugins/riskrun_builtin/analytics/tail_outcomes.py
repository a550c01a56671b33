"""The warning for a figure outside the results, whose own rows have it already."""

from riskrun import Estimate, Run


def warn_of_few_outcomes(run: Run, found: Estimate, figure: str) -> None:
    if found.has_few_outcomes:
        run.warn(
            "few_tail_outcomes",
            f"{figure} rests on {found.beyond} of {found.paths:,} outcomes, too few to trust it or "
            "its error; raise `paths`",
        )
