"""A severity whose parameters come from the cell's past losses."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PositiveFloat,
    PrivateAttr,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from riskrun import Evidence, Registry, Severity, invalid

if TYPE_CHECKING:
    from riskrun_builtin.analytics.fitting.likelihood import Fit

_Family = Annotated[str, WithJsonSchema({"x-slot": "family"})]


class Fitted(Severity):
    """A family fitted to the cell's `events`, left-truncated at its `threshold`.

    Any severity with real parameters is a family, a plugin's too. Of several, the lowest AIC wins.
    """

    warning_codes = (
        "few_events",
        "fit_failed",
        "fit_not_converged",
        "fit_on_bound",
        "suspect_rounding",
    )
    grave_codes = ("tied_amounts",)

    type: Literal["fitted"] = "fitted"
    family: list[_Family] = Field(min_length=1, description="A severity's type, or a list of them.")
    method: Literal["mle", "cdf"] = Field(
        default="mle",
        description="Maximum likelihood, or least squares between the fitted and observed CDF.",
    )
    rounded_to: PositiveFloat | None = Field(
        default=None,
        description="The unit to which the amounts were rounded. Each then stands for the interval "
        "of that width around it.",
    )
    _packages: dict[Any, str] = PrivateAttr(default_factory=dict)
    """The families, each with the package that it comes from."""

    @model_validator(mode="after")
    def _find_families(self, info: ValidationInfo) -> Self:
        registry = getattr(info.context, "registry", None) or Registry.installed()
        self._packages = {}
        for index, name in enumerate(self.family):
            key: tuple[str | int, ...] = ("family", index) if len(self.family) > 1 else ("family",)
            found: Any = registry.find(Severity.kind, name)
            if found is None:
                remedy = registry.remedy(Severity.kind, name)
                raise invalid(f"there is no severity '{name}'; {remedy}", *key)
            if reason := found.fit_obstacle():
                raise invalid(f"'{name}' cannot be fitted, as {reason}; name another family", *key)
            if found in self._packages:
                raise invalid(f"'{name}' is listed twice; remove one", *key)
            entry = registry.entry_of(found)
            assert entry is not None
            self._packages[found] = entry.package
        return self

    def distribution(self) -> Any:
        raise self.error("a fitted severity has no parameters yet; use it in a cell with `events`")

    def takes_zeros(self) -> bool:
        return self.rounded_to is not None

    def fit_ranking(self, evidence: Evidence) -> list["Fit"]:
        from riskrun_builtin.analytics.fitting.choice import ranking, reranking
        from riskrun_builtin.analytics.fitting.likelihood import Fit
        from riskrun_builtin.analytics.fitting.rounding import sample_from
        from riskrun_builtin.severities._fit_findings import Findings

        width = self.rounded_to or 0.0
        if earlier := [each for each in evidence.earlier if isinstance(each, Fit)]:
            return reranking(earlier, sample_from(evidence, width), self.method)
        if evidence.amounts is None:
            raise self.error(f"the cell '{evidence.cell}' has nothing to fit; give it `events`")
        findings = Findings(self, evidence, sample_from(evidence, width))
        findings.refuse_unusable()
        fits, failures = ranking(list(self._packages), findings.sample, self.method)
        if not fits:
            raise findings.refusal(failures, self._packages)
        findings.warn_of_ties()
        findings.warn_of_failures(failures, self._packages)
        findings.warn_about(fits[0])
        findings.warn_of_rounding(fits[0].severity)
        return fits
