"""A severity whose parameters come from the cell's past losses."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, WithJsonSchema, model_validator

from riskrun import Evidence, Floats, Registry, Severity, invalid, listing

if TYPE_CHECKING:
    from riskrun_builtin.analytics.fitting.likelihood import Fit

_FEW_EVENTS = 30
_Family = Annotated[str, WithJsonSchema({"x-slot": "family"})]


class Fitted(Severity):
    """A family fitted to the cell's `events`, left-truncated at its `threshold`.

    Any severity with real parameters is a family, a plugin's too. Of several, the lowest AIC wins.
    """

    warning_codes = ("few_events", "fit_failed", "fit_not_converged", "fit_on_bound")

    type: Literal["fitted"] = "fitted"
    family: list[_Family] = Field(min_length=1, description="A severity's type, or a list of them.")
    method: Literal["mle", "cdf"] = Field(
        default="mle",
        description="Maximum likelihood, or least squares between the fitted and observed CDF.",
    )
    _families: list[Any] = PrivateAttr(default_factory=list)

    @model_validator(mode="after")
    def _find_families(self, info: ValidationInfo) -> Self:
        registry = getattr(info.context, "registry", None) or Registry.installed()
        self._families = []
        for index, name in enumerate(self.family):
            key: tuple[str | int, ...] = ("family", index) if len(self.family) > 1 else ("family",)
            found: Any = registry.find(Severity.kind, name)
            if found is None:
                remedy = registry.remedy(Severity.kind, name)
                raise invalid(f"there is no severity '{name}'; {remedy}", *key)
            if reason := found.fit_obstacle():
                raise invalid(f"'{name}' cannot be fitted, as {reason}; name another family", *key)
            if found in self._families:
                raise invalid(f"'{name}' is listed twice; remove one", *key)
            self._families.append(found)
        return self

    def distribution(self) -> Any:
        raise self.error("a fitted severity has no parameters yet; use it in a cell with `events`")

    def fit_ranking(self, evidence: Evidence) -> list["Fit"]:
        from riskrun_builtin.analytics.fitting.likelihood import Fit, FitFailed, fit, refit

        earlier = [each for each in evidence.earlier if isinstance(each, Fit)]
        if earlier and evidence.amounts is not None:
            return refit(earlier, evidence.amounts, evidence.threshold, self.method)
        amounts, cell = self._usable_amounts(evidence), evidence.cell
        fits, failures = [], []
        for name, family in zip(self.family, self._families, strict=True):
            try:
                fits.append(fit(family, amounts, evidence.threshold, self.method))
            except FitFailed as reason:
                events = f"the {len(amounts)} events of '{cell}'"
                failures.append(f"{name} cannot be fitted to {events}, as {reason}")
        if not fits:
            remedy = "supply more `events`, lower the `threshold`, or name another family"
            raise self.error(f"{'; '.join(failures)}; {remedy}", "family")
        for failure in failures:
            evidence.warn("fit_failed", f"{failure}; the other families are compared without it")
        fits.sort(key=lambda each: each.aic)
        _warn_about(fits[0], len(amounts), evidence)
        return fits

    def _usable_amounts(self, evidence: Evidence) -> Floats:
        amounts, cell = evidence.amounts, evidence.cell
        if amounts is None:
            raise self.error(f"the cell '{cell}' has nothing to fit; give it `events`")
        if len(amounts) < 5:
            reach = " at or above the `threshold`" if evidence.threshold else ""
            raise self.error(
                f"too few events to fit: the cell '{cell}' has {len(amounts)}{reach}, and a fit "
                "needs at least 5; supply more `events`, or declare the severity"
            )
        if amounts.max() <= amounts.min() * (1 + 1e-9):
            raise self.error(
                f"all {len(amounts)} amounts in the `events` of '{cell}' are equal "
                f"({amounts[0]:,.10g}), so there is no spread to fit; use `severity: empirical`"
            )
        return amounts


def _warn_about(best: "Fit", events: int, evidence: Evidence) -> None:
    subject = f"the {best.severity.type} fit of '{evidence.cell}'"
    if best.on_bound:
        values = listing(f"{name} = {getattr(best.severity, name):.6g}" for name in best.on_bound)
        evidence.warn(
            "fit_on_bound",
            f"{subject} ends on a bound ({values}), so the data do not fix that parameter and the "
            "VaR may depend on the bound; compare other families in the `fit` report",
        )
    if not best.converged:
        evidence.warn(
            "fit_not_converged",
            f"{subject} was still improving when the search ended; try a simpler family",
        )
    if events < _FEW_EVENTS:
        evidence.warn(
            "few_events",
            f"{subject} rests on only {events} events; see how far that moves the VaR with the "
            "`fit` report's `bootstrap`",
        )
