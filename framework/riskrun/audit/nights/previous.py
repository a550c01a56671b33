"""The previous run, for `--previous`: its figures, and why the VaR has moved since.

A pack keeps what replays the previous one, but never what that keeps of its own previous. So it
verifies alone, and packs do not grow from night to night.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from riskrun.audit.integrity.figures import is_rounding, rounding_elsewhere
from riskrun.audit.integrity.opening import refuse_unsound
from riskrun.audit.nights.account import Account, warning
from riskrun.audit.nights.explanation import explain_nights
from riskrun.audit.nights.night import Choice, Night, check_succession
from riskrun.audit.nights.waterfall import waterfall_headlines
from riskrun.audit.packs.stored import StoredPack
from riskrun.core.errors import InputError
from riskrun.core.files import reading_nothing_new
from riskrun.engine.choices import Choices
from riskrun.engine.predecessor import Change
from riskrun.engine.results import method_labels
from riskrun.engine.run import Run
from riskrun.engine.session import Session
from riskrun.record.headline import Headline
from riskrun.record.sections import Column, Section, Table
from riskrun.render.cells import is_number
from riskrun.render.columns import RESULTS_SHOWN
from riskrun.render.figure_tags import headline_rows
from riskrun.render.flat import Rows
from riskrun.scenario.loader import Loaded
from riskrun.tables.grids import Grids

_EARLIER, _LATER = "the previous run", "this run"
"""How warnings name them. A path would differ in a replay."""
_KEYS, _FIGURES = ("label", "scope", "horizon", "confidence"), ("var", "var_se", "es", "es_se")
_COLUMNS = [Column("as_of", "As of"), *RESULTS_SHOWN, Column("reproduced")]


@dataclass(frozen=True)
class Previous:
    pack: StoredPack
    """It may be no more than the part that a later pack keeps."""

    @classmethod
    def at(cls, folder: Path) -> "Previous":
        pack = StoredPack(folder)
        refuse_unsound(pack)
        return cls(pack)

    def followed_by(self, loaded: Loaded, session: Session) -> Callable[[Rows], Change]:
        # A session of its own, so that the run's warnings are as without `--previous`.
        workers, progress, choices = session.workers, session.listener, session.choices
        run = Run(loaded, Session(session.grids, workers, progress, choices=choices))
        try:
            _check_results(self.pack.record.results)
            earlier = Night.opened(self.pack, run.registry, workers, progress, choices)
            earlier, later = replace(earlier, label=_EARLIER), Night(_LATER, loaded, run)
            doubt = check_succession(earlier, later)
        except InputError as error:
            reasons = "; ".join(map(str, error.problems))
            raise InputError(f"{self.pack.folder} cannot be the previous run: {reasons}") from None
        return partial(self._change, earlier, later, doubt)

    def _change(self, earlier: Night, later: Night, doubt: str | None, results: Rows) -> Change:
        rows = list(self._results(earlier, results))
        warnings: list[Mapping[str, str]] = [warning("other_book", doubt)] if doubt else []
        title = f"The previous run, {later.run.scenario.currency}"
        note = f"As recorded in the pack {self.pack.digest}, and worked out again from its inputs."
        sections: list[Section | Headline] = [Table("previous", title, _COLUMNS, rows, note, 5)]
        if not all(row["reproduced"] for row in rows):
            fault = f"the figures that {_EARLIER} recorded do not come out of its inputs"
            warnings.append(warning("not_reproduced", f"{fault}; verify its pack"))
            note = "Its figures do not come out again, so its pack needs verifying."
            sections.append(Headline("Previous run", "Not reproduced", note=note, status="amber"))
        if earlier.run.scenario.has_market and later.run.scenario.has_market:
            try:
                # As from its pack, which has only the files that the run itself read.
                with reading_nothing_new(later.loaded.loading.files):
                    account = explain_nights(earlier, later, Choice())
            except InputError as error:  # Today's figures stand without it.
                fault = f"the change in the VaR is not explained, as {error.problems[0].message}"
                warnings.append(warning("not_explained", fault))
            else:
                sections += _explanation(account)
                warnings += account.warnings
        return Change(rows, sections, warnings)

    def _results(self, earlier: Night, results: Rows) -> Iterator[dict[str, Any]]:
        """Those of the method that leads today's results, or else those that led its own."""
        recorded, first = self.pack.record.results, _leading(results)
        rows = _alike(recorded, first) or _alike(recorded, _leading(recorded))
        again = self._replayed(earlier, rows[0]["label"])
        about = {"as_of": earlier.identity["as_of"], "digest": self.pack.digest}
        for row in rows:
            twins = (twin for twin in again if all(twin[key] == row[key] for key in _KEYS[1:]))
            is_reproduced = any(_has_figures_of(row, twin) for twin in twins)
            figures = {key: row[key] for key in (*_KEYS, *_FIGURES)}
            yield about | figures | {"reproduced": is_reproduced}

    def _replayed(self, earlier: Night, label: str) -> Rows:
        run, choices = earlier.run, Choices(self.pack.index.choices)
        session = Session(Grids(run.tables.files), run.workers, run.progress, choices=choices)
        run = Run(earlier.loaded, session, self.pack.record.results)
        methods = dict(zip(method_labels(run.scenario.methods), run.scenario.methods, strict=True))
        with earlier.placing_errors():
            return run.results(methods[label]) if label in methods else []


def _leading(results: Rows) -> Mapping[str, Any]:
    return next(iter(headline_rows(results).values()))


def _alike(results: Rows, one: Mapping[str, Any]) -> Rows:
    return [row for row in results if (row["label"], row["scope"]) == (one["label"], one["scope"])]


def _check_results(results: Rows) -> None:
    figures = [row.get(key) for row in results for key in _FIGURES]
    is_whole = results and all(row.keys() >= {*_KEYS, *_FIGURES} for row in results)
    if not (is_whole and all(figure is None or is_number(figure) for figure in figures)):
        raise InputError("its results are damaged; verify it")


def _has_figures_of(row: Mapping[str, Any], twin: Mapping[str, Any]) -> bool:
    rounding = rounding_elsewhere([twin])
    return all(
        row[key] == twin[key] or is_rounding(key, row[key], twin[key], 0, rounding)
        for key in _FIGURES
    )


def _explanation(account: Account) -> list[Section | Headline]:
    whose = "the market book's VaR" if account.scenario.losses else "the VaR"
    headlines = waterfall_headlines(f"Why {whose} moved", account.tables)
    which = " ".join(account.subtitle.splitlines())
    sections = [
        replace(section, note=f"{which} {section.note}")
        if isinstance(section, Table) and section.name == "explain"
        else section
        for section in account.sections
    ]
    return [*sections, *headlines]
