"""A report that has nothing to say without a market book."""

from riskrun import Report, Run


class MarketReport(Report):
    def check(self, run: Run) -> None:
        if not run.scenario.has_market:
            message = f"`{self.type}` reports on a market book; add `positions`, or remove it"
            raise self.error(message)
