"""riskrun: declarative Monte Carlo Value-at-Risk. The names here are the public interface."""

# ruff: noqa
from riskrun.arrays import Dates as Dates, Flags as Flags, Floats as Floats, Indices as Indices
from riskrun.components.base import Component as Component, Settings as Settings, invalid as invalid
from riskrun.components.checks import checked as checked
from riskrun.components.fields import DataPath as DataPath, Window as Window
from riskrun.components.hooks import hookimpl as hookimpl
from riskrun.components.registry import Registry as Registry
from riskrun.errors import InputError as InputError, Place as Place, PluginError as PluginError
from riskrun.errors import Problems as Problems, listing as listing, suggestion as suggestion
from riskrun.files import Files as Files
from riskrun.exports.audit import *
from riskrun.exports.daily import *
from riskrun.exports.losses import *
from riskrun.exports.revaluation import *
from riskrun.exports.tables import *
