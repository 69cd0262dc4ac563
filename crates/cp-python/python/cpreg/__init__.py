"""Prediction intervals with a guaranteed miss rate.

`ConformalRegressor` is for scikit-learn, `cpreg.river` for river and `cpreg.dask` for Dask.
`ConformalForecaster` is for time series.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cpreg._native import VERSION as __version__
from cpreg._notices import ConformalWarning

if TYPE_CHECKING:
    from cpreg._backtest import Backtest, Step
    from cpreg._estimator import ConformalRegressor
    from cpreg._forecaster import ConformalForecaster
    from cpreg._load import load
    from cpreg._result import Level, Result
    from cpreg._scorer import interval_scorer

__all__ = [
    "Backtest",
    "ConformalForecaster",
    "ConformalRegressor",
    "ConformalWarning",
    "Level",
    "Result",
    "Step",
    "__version__",
    "interval_scorer",
    "load",
]

# These are imported at their first use, so that the command starts without scikit-learn.
_HOMES = {
    "ConformalRegressor": "_estimator",
    "load": "_load",
    "interval_scorer": "_scorer",
    "ConformalForecaster": "_forecaster",
    "Backtest": "_backtest",
    "Step": "_backtest",
    "Level": "_result",
    "Result": "_result",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("dask", "river"):
            return import_module(f"cpreg.{name}")
        if name in _HOMES:
            return getattr(import_module(f"cpreg.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'cpreg' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__} - {"TYPE_CHECKING", "import_module"})
