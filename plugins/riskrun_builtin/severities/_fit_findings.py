"""What a fit has to tell the user: refusals and warnings, each with its rows and its remedy."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from riskrun import Evidence, Floats, InputError, PluginError, Severity, listing
from riskrun_builtin.analytics.fitting.choice import Failures
from riskrun_builtin.analytics.fitting.likelihood import Fit, FitFailed, Unsupported
from riskrun_builtin.analytics.fitting.rounding import has_steps, rounding_unit
from riskrun_builtin.analytics.fitting.sample import Sample

_FEWEST_EVENTS, _FEW_EVENTS = 5, 30
_FEWEST_TIES = 10
_MOST_ROWS_NAMED = 6
_FEWEST_MISSING, _MATERIAL = 10, 0.02
"""The number of events, and the share of all, from which a fit's unseen ones matter."""

Packages = Mapping[type[Severity], str]


@dataclass(frozen=True)
class Findings:
    fitted: Severity
    evidence: Evidence
    sample: Sample

    def refuse_unusable(self) -> None:
        amounts, width, cell = self.sample.amounts, self.sample.width, self.evidence.cell
        if len(amounts) < _FEWEST_EVENTS:
            reach = " at or above the `threshold`" if self.evidence.threshold else ""
            remedy = "move `at`" if self._stretch else "supply more `events`"
            raise self.fitted.error(
                f"too few events to fit: the cell '{cell}' has {len(amounts)}"
                f"{self._stretch or reach}, and a fit needs at least {_FEWEST_EVENTS}; {remedy}, "
                "or declare the severity"
            )
        if amounts.max() <= amounts.min() * (1 + 1e-9):
            raise self.fitted.error(
                f"all {len(amounts)} amounts in the `events` of '{cell}'{self._stretch} are equal "
                f"({amounts[0]:,.10g}), so there is no spread to fit; use `severity: empirical`"
            )
        is_restated = self.evidence.events is not None and self.evidence.events.booked is not None
        # Once restated, a zero no longer shows how wide its interval is.
        if amounts.min() == 0 and (not width or is_restated):
            raise self.fitted.error(
                f"no fitted severity can give the losses of zero in '{cell}'"
                f"{self._rows(np.zeros(1))}; give the cell a `threshold`, or remove those rows if "
                "they are no losses"
            )

    def refusal(self, failures: Failures, packages: Packages) -> Exception:
        """For when no family is left."""
        (family, error), *others = failures.items()
        if not others and not isinstance(error, FitFailed | InputError):
            fault = PluginError(f"cannot be fitted, as {_fault(error)}", family)
            fault.__cause__ = error
            return fault
        remedy = "supply more `events`, lower the `threshold`, or name another family"
        if any(isinstance(error, Unsupported) for error in failures.values()):
            remedy = "or name another family"
        reasons = (self._failure(family, failures[family], packages) for family in failures)
        return self.fitted.error(f"{'; '.join(reasons)}; {remedy}", "family")

    def warn_of_failures(self, failures: Failures, packages: Packages) -> None:
        for family, error in failures.items():
            message = self._failure(family, error, packages)
            self.evidence.warn(
                "fit_failed", f"{message}; the other families are compared without it"
            )

    def warn_of_ties(self) -> None:
        booked = self._as_booked(self.sample.amounts)
        values, counts = np.unique(booked, return_counts=True)
        most, value = int(counts.max()), values[[counts.argmax()]]
        if most < _FEWEST_TIES or most <= len(booked) / 10:
            return
        if width := self.sample.width:
            # Rounding to that width would have filled the neighbouring multiples too.
            beside = (np.abs(booked - value) < 1.5 * width).sum() - most
            if beside > most / 10 or (rounding_unit(booked) or 0) <= width:
                return
        self.evidence.warn(
            "tied_amounts",
            f"{most:,} of {self._events} are exactly {value[0]:,.10g}{self._rows(value)}, which "
            f"distorts the fit of a density; if they were rounded, {self._rounding}; if it is a "
            "fixed amount, give those rows a cell of their own, with the severity `constant`",
        )

    def warn_of_rounding(self, severity: Severity) -> None:
        """The fit counts on small losses that this register cannot hold."""
        sample, threshold = self.sample, self.evidence.threshold
        if not sample.width or sample.amounts.min() == 0:
            return
        if not has_steps(self.evidence, sample.width):
            unseen_below = threshold
            why = f"most amounts are no multiples of {sample.width:,.10g}; correct `rounded_to`"
        elif not threshold:
            unseen_below = sample.width / 2
            why = "none was rounded to zero; if those were left out, make that the `threshold`"
        else:
            return
        unseen = severity.share_reaching(sample.low) - severity.share_reaching(unseen_below)
        share = unseen / sample.share(severity)
        if share > _MATERIAL and share * len(sample.amounts) > _FEWEST_MISSING:
            self.evidence.warn(
                "suspect_rounding",
                f"the fit takes {share:.0%} of {self._events} to lie below {unseen_below:,.10g}, "
                f"which distorts it, as {why}",
            )

    def warn_about(self, best: Fit) -> None:
        warn, events = self.evidence.warn, len(self.sample.amounts)
        subject = f"the {best.severity.type} fit of '{self.evidence.cell}'{self._stretch}"
        values = listing(f"{name} = {getattr(best.severity, name):.6g}" for name in best.on_bound)
        on_bound = partial(warn, "fit_on_bound")
        compare = "compare other families in the `fit` report"
        if best.is_on_ridge:
            on_bound(
                f"{subject} runs along a ridge ({values}), where very different values fit as "
                f"well, so the data do not fix them; {compare}, above all simpler ones",
                wider=True,
            )
        elif best.is_on_edge:
            on_bound(
                f"{subject} is held by amounts on the edge of its support ({values}), where the "
                f"likelihood has no true maximum, so its AIC misleads; {self._rounding}, or name "
                "another family",
                wider=True,
            )
        elif best.on_bound:
            on_bound(
                f"{subject} ends on a bound ({values}), so the data do not fix that parameter and "
                f"the VaR may depend on the bound; {compare}"
            )
        if not best.converged:
            warn(
                "fit_not_converged",
                f"{subject} was still improving when the search ended; try a simpler family",
            )
        if events < _FEW_EVENTS:
            warn(
                "few_events",
                f"{subject} rests on only {events} events; see how far that moves the VaR with the "
                "`fit` report's `bootstrap`",
            )

    def _failure(self, family: type[Severity], error: Exception, packages: Packages) -> str:
        name = family.type_name()
        if packages[family] != "riskrun":
            name += f" (from {packages[family]})"
        reason = self._unsupported(error) if isinstance(error, Unsupported) else _fault(error)
        return f"{name} cannot be fitted to {self._events}, as {reason}"

    def _unsupported(self, error: Unsupported) -> str:
        amounts, ruled_out = self.sample.amounts, error.amounts
        is_out = np.isin(amounts, ruled_out)
        least, most = (f"{end:,.10g}" for end in ruled_out[[0, -1]])
        sizes = f"from {least} to {most}"
        if error.is_on_edge or least == most:
            sizes = "exactly " + " or ".join(f"{each:,.10g}" for each in ruled_out)
        subject = f"{is_out.sum():,} of them, {sizes}{self._rows(self._as_booked(ruled_out))},"
        remedies = []
        if error.is_on_edge:
            remedies.append(self._rounding)
        if is_out.all():
            remedies.append("check the unit of the amounts")
        elif ruled_out[-1] < amounts[~is_out].min():
            remedies.append(f"set the `threshold` above {most}")
        else:
            remedies.append("correct those rows if they are wrong")
        where = "outside its support"
        if error.is_on_edge:
            where = "on the edge of its support, where the density is zero or infinite"
        verb = "lies" if is_out.sum() == 1 else "lie"
        return f"{subject} {verb} {where}; {', or '.join(remedies)}"

    @property
    def _events(self) -> str:
        return f"the {len(self.sample.amounts)} events of '{self.evidence.cell}'{self._stretch}"

    @property
    def _stretch(self) -> str:
        """Which amounts a part of a splice sees."""
        ends = zip(("above", "up to"), self.evidence.within, strict=True)
        return " and".join(f" {word} {end:,.10g}" for word, end in ends if np.isfinite(end))

    @property
    def _rounding(self) -> str:
        """What to do about amounts that were rounded."""
        if unit := rounding_unit(self._as_booked(self.sample.amounts)):
            return f"write `rounded_to: {unit:.10g}`"
        return "give `rounded_to` the unit to which the amounts were rounded"

    def _as_booked(self, amounts: Floats) -> Floats:
        """Of the events that have these amounts."""
        past = self.evidence.events
        if past is None or past.booked is None:
            return amounts
        return past.booked[np.isin(past.amounts, amounts)]

    def _rows(self, booked: Floats) -> str:
        """The first few of them in brackets, or their dates if the events have no rows."""
        if (past := self.evidence.events) is None:
            return ""
        rows = past.rows_with(booked) if past.rows_with else ()
        places = list(islice(rows, _MOST_ROWS_NAMED + 1))
        if places and places[0].line is not None:
            lead = f"{places[0].file}, {'lines' if len(places) > 1 else 'line'}"
            named: list[object] = [place.line for place in places]
        else:
            own = np.isin(past.amounts if past.booked is None else past.booked, booked)
            lead, named = "on", list(past.dates[own][: _MOST_ROWS_NAMED + 1])
        more = " and more" if len(named) > _MOST_ROWS_NAMED else ""
        return f" ({lead} {listing(named[:_MOST_ROWS_NAMED])}{more})"


def _fault(error: Exception) -> str:
    if isinstance(error, FitFailed | InputError):
        return str(error)
    if isinstance(error, PluginError):
        return f"it {error.fault}"
    return f"it raised {type(error).__name__}: {error}"
