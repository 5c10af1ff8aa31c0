"""Models against data: posteriors, evidence, forecasts and sensitivity. It knows no paper."""

from mesa_behavior.fitting.backtesting import Backtest, backtest
from mesa_behavior.fitting.data import Counts, Levels
from mesa_behavior.fitting.ranking import rank
from mesa_behavior.fitting.result import Fit
from mesa_behavior.fitting.running import fit, fit_many, read_fit
from mesa_behavior.fitting.sobol import Sensitivity, sensitivity

__all__ = [
    "Backtest",
    "Counts",
    "Fit",
    "Levels",
    "Sensitivity",
    "backtest",
    "fit",
    "fit_many",
    "rank",
    "read_fit",
    "sensitivity",
]
