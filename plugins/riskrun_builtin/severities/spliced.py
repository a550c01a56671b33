"""A body of ordinary losses, with a tail of its own."""

import math
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from riskrun import Evidence, Severity, SeverityPart
from riskrun_builtin.severities._splice import Cut, Splice

_RAREST_TAIL = 1e-100
_RAREST_BODY = 1e-9
"""A body's probability is a difference of two tails, and less than this share of them is noise."""


class Spliced(Severity):
    """The `body` given that a loss is at most `at`, and the `tail` given that it is larger.

    A part that is fitted or empirical sees only the events on its own side, and a fitted `gpd`
    tail starts at `at`. Either part may be any severity, another splice too.
    """

    added_in_release = "0.2"

    type: Literal["spliced"] = "spliced"
    body: Severity = Field(description="The losses up to `at`.")
    tail: Severity = Field(description="The losses above `at`.")
    at: float = Field(gt=0, description="The loss above which the tail takes over.")
    tail_share: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="The share of the cell's losses that exceed `at`. Default: that of its events.",
    )

    def distribution(self) -> Any:
        return self.for_cell(Evidence(self.type, 1, None, 0, lambda *_, **__: None)).distribution()

    def for_cell(self, evidence: Evidence) -> Severity:
        (above, most), least = evidence.within, evidence.threshold
        if not (above < self.at < most and least <= self.at):
            bound = f"above {least:,.10g}" if self.at < most else f"below {most:,.10g}"
            limit = "the `threshold`" if above < self.at < most else "the outer splice's `at`"
            raise self.error(f"this leaves no room beside {limit}; write a loss {bound}", "at")
        share = self.tail_share or self._share_of_events(evidence)
        body = _learnt("body", self.body, (above, self.at), 1 - share, evidence)
        tail = _learnt("tail", self.tail, (self.at, most), share, evidence)
        return Splice(
            at=self.at,
            tail_share=share,
            body=self._cut(body, least),
            tail=self._cut(tail, least),
            parts=(body, tail),
        )

    def _share_of_events(self, evidence: Evidence) -> float:
        amounts, cell = evidence.amounts, evidence.cell
        if amounts is None or not len(amounts):
            raise self.error(
                f"the cell '{cell}' has no events to show how many losses exceed `at`; give "
                "`tail_share`, or `events`"
            )
        share = float((amounts > self.at).mean())
        if share in (0, 1):
            raise self.error(
                f"the events of '{cell}' run from {amounts.min():,.10g} to {amounts.max():,.10g}, "
                f"so none is in the {'body' if share else 'tail'}; move `at`, or give `tail_share`",
                "at",
            )
        return share

    def _cut(self, part: SeverityPart, threshold: float) -> Cut:
        (above, most), whole = part.within, part.severity
        least = threshold
        if math.isfinite(above):
            least = math.nextafter(above, math.inf)
        elif whole.spliced_parts():
            least = 0.0  # Its own body is cut already.
        elif part.fits and part.fits[0].truncation:
            least = part.fits[0].truncation[0]
        cut = Cut(whole=whole, least=least, most=most if math.isfinite(most) else None)
        if cut.share < max(_RAREST_TAIL, _RAREST_BODY * whole.share_reaching(least)):
            side = f"from {least:,.10g} to {most:,.10g}" if cut.most else f"above {above:,.10g}"
            remedy = "move `at`, or check its parameters and their unit"
            raise self.error(f"this {part.name} has no losses {side}; {remedy}", part.name)
        return cut


def _learnt(
    name: str, declared: Severity, within: tuple[float, float], share: float, evidence: Evidence
) -> SeverityPart:
    """The part, with what it learns from the events on its own side."""
    (above, most), amounts = within, evidence.amounts
    earlier = next((part for part in evidence.earlier_parts if part.name == name), None)
    own = replace(
        evidence,
        rate=evidence.rate * share,
        amounts=None if amounts is None else amounts[(amounts > above) & (amounts <= most)],
        threshold=max(evidence.threshold, above),
        within=within,
        earlier=earlier.fits if earlier else (),
        earlier_parts=earlier.severity.spliced_parts() if earlier else (),
    )
    fits = declared.fit_ranking(own)
    return SeverityPart(name, fits[0].severity if fits else declared.for_cell(own), within, fits)
