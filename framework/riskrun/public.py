"""The names that `riskrun` offers. They keep working in every later release."""

from riskrun.api import diff, explain, run, trend, verify
from riskrun.core.arrays import Dates, Flags, Floats, Indices
from riskrun.core.checks import checked
from riskrun.core.component import Component, Settings, invalid
from riskrun.core.errors import (
    InputError,
    Place,
    PluginError,
    Problem,
    Problems,
    each,
    listing,
    nearest_name,
    suggestion,
)
from riskrun.core.fields import (
    ChoosesModel,
    Confidence,
    Currency,
    DataPath,
    Horizon,
    Nightly,
    NotModel,
    OwnCurrency,
    PathCount,
    Window,
)
from riskrun.core.files import Files
from riskrun.core.formats import FromFormat
from riskrun.core.later_keys import AddedLater
from riskrun.core.limits import MAX_EVENTS_A_YEAR
from riskrun.core.plausible import Plausible
from riskrun.core.registry import Registry, hookimpl
from riskrun.engine.model import Reads
from riskrun.engine.results import method_labels
from riskrun.engine.run import Run
from riskrun.losses.cell import Cell, LossProcess
from riskrun.losses.compound_cell import CompoundCell
from riskrun.losses.compound_loss import CompoundLoss, Watch
from riskrun.losses.cover import Cover
from riskrun.losses.dependence import Dependence
from riskrun.losses.event_source import EventSource, LossEvents
from riskrun.losses.frequency import Frequency, SteadyFrequency
from riskrun.losses.net_loss import Insurance
from riskrun.losses.severity import Evidence, Severity, SeverityFit, SeverityPart
from riskrun.market.book import Book, Revaluation
from riskrun.market.covariance import Covariance, Decomposition
from riskrun.market.curve import Curve, MarketCurve, ZeroCurve
from riskrun.market.factor import CurveFactor, Factor, FactorGroup, Observed, Track, Wanted
from riskrun.market.hierarchy import Hierarchy, Node
from riskrun.market.history import Changes
from riskrun.market.innovation import Innovation
from riskrun.market.market import Market
from riskrun.market.moves import Moves, Spot
from riskrun.market.position import Deltas, Gammas, Holdings, Payments, Position, Pricer
from riskrun.market.process import Dynamics, MarketProcess, bridge
from riskrun.market.tenor import Tenor
from riskrun.market.trade import Trade
from riskrun.record.headline import Headline
from riskrun.record.record import Record
from riskrun.record.sections import (
    Bar,
    BarChart,
    Column,
    Heatmap,
    Histogram,
    Mark,
    Note,
    Plot,
    Section,
    Table,
    Trace,
)
from riskrun.scenario.method import GROSS, MARKET, TOTAL, Method
from riskrun.scenario.model import PositionEntry
from riskrun.scenario.report import Report
from riskrun.simulation.blocks import Block, Stream, cut_into_blocks, paths_for_a_tail
from riskrun.simulation.distribution import EmpiricalLosses, Estimate, LossDistribution
from riskrun.simulation.outcomes import Layout, Outcomes, Total, mean_of
from riskrun.simulation.pool import OutcomePool, Pool
from riskrun.simulation.ranking import OutsideBand
from riskrun.simulation.rounds import Budget, Simulated, Simulation, simulate
from riskrun.simulation.sampler import Design, Pilot, PlainDesign, Sampler, SamplingTask
from riskrun.tables.layouts.history import Series
from riskrun.tables.layouts.number_columns import NumberColumns
from riskrun.tables.layouts.records import Row
from riskrun.tables.quality import series_warnings
from riskrun.tables.reader import Tables
from riskrun.tables.registers.rows import EventRows
from riskrun.tables.source import TableFile, TableSource
from riskrun.tables.words import folded

__all__ = [
    "GROSS",
    "MARKET",
    "MAX_EVENTS_A_YEAR",
    "TOTAL",
    "AddedLater",
    "Bar",
    "BarChart",
    "Block",
    "Book",
    "Budget",
    "Cell",
    "Changes",
    "ChoosesModel",
    "Column",
    "Component",
    "CompoundCell",
    "CompoundLoss",
    "Confidence",
    "Covariance",
    "Cover",
    "Currency",
    "Curve",
    "CurveFactor",
    "DataPath",
    "Dates",
    "Decomposition",
    "Deltas",
    "Dependence",
    "Design",
    "Dynamics",
    "EmpiricalLosses",
    "Estimate",
    "EventRows",
    "EventSource",
    "Evidence",
    "Factor",
    "FactorGroup",
    "Files",
    "Flags",
    "Floats",
    "Frequency",
    "FromFormat",
    "Gammas",
    "Headline",
    "Heatmap",
    "Hierarchy",
    "Histogram",
    "Holdings",
    "Horizon",
    "Indices",
    "Innovation",
    "InputError",
    "Insurance",
    "Layout",
    "LossDistribution",
    "LossEvents",
    "LossProcess",
    "Mark",
    "Market",
    "MarketCurve",
    "MarketProcess",
    "Method",
    "Moves",
    "Nightly",
    "Node",
    "NotModel",
    "Note",
    "NumberColumns",
    "Observed",
    "OutcomePool",
    "Outcomes",
    "OutsideBand",
    "OwnCurrency",
    "PathCount",
    "Payments",
    "Pilot",
    "Place",
    "PlainDesign",
    "Plausible",
    "Plot",
    "PluginError",
    "Pool",
    "Position",
    "PositionEntry",
    "Pricer",
    "Problem",
    "Problems",
    "Reads",
    "Record",
    "Registry",
    "Report",
    "Revaluation",
    "Row",
    "Run",
    "Sampler",
    "SamplingTask",
    "Section",
    "Series",
    "Settings",
    "Severity",
    "SeverityFit",
    "SeverityPart",
    "Simulated",
    "Simulation",
    "Spot",
    "SteadyFrequency",
    "Stream",
    "Table",
    "TableFile",
    "TableSource",
    "Tables",
    "Tenor",
    "Total",
    "Trace",
    "Track",
    "Trade",
    "Wanted",
    "Watch",
    "Window",
    "ZeroCurve",
    "bridge",
    "checked",
    "cut_into_blocks",
    "diff",
    "each",
    "explain",
    "folded",
    "hookimpl",
    "invalid",
    "listing",
    "mean_of",
    "method_labels",
    "nearest_name",
    "paths_for_a_tail",
    "run",
    "series_warnings",
    "simulate",
    "suggestion",
    "trend",
    "verify",
]
