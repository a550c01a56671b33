"""riskrun: declarative Monte Carlo Value-at-Risk. The names here are the public interface."""

# ruff: noqa
from riskrun.exports.core import *
from riskrun.exports.audit import *
from riskrun.exports.daily import *
from riskrun.exports.losses import *
from riskrun.exports.revaluation import *
from riskrun.exports.tables import *
