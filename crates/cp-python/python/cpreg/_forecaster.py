"""Prediction intervals for time series."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import narwhals as nw
import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from cpreg import _native
from cpreg._backtest import Backtest
from cpreg._column import Floats
from cpreg._keywords import SeriesKeywords
from cpreg._notices import tell, warn
from cpreg._options import settings
from cpreg._rows import Table
from cpreg._series import NO_ROWS, Look, SeriesRows, coded, read_times

# The name of the column that is made of a pandas index of dates which has none.
_INDEX = "time"


class SeriesTable(Table):
    """A table that knows which of its columns, if any, was an index of times."""

    indexed_by: str | None = None


@dataclass(frozen=True)
class Learned:
    """A model, which never changes, and how its user holds series and times."""

    model: _native.SeriesModel
    look: Look

    def __reduce__(self) -> tuple[Any, ...]:
        return _revive, (self.model.to_bytes(), self.look)

    def rows(
        self, table: Table, target: str | None, numbers: Floats | None = None
    ) -> tuple[Look, SeriesRows]:
        """The rows of a table. Without a target they are the future, and need only known features."""
        keywords, missing = self.model.keywords(), (np.full(table.length, np.nan), None)
        features = self.model.columns()[1]
        needed = [name for name, _ in features] if target else keywords.get("known", [])
        keys = (keywords.get("time"), keywords.get("series"))
        for name in (*keys, *needed):
            if name is not None and name not in table:
                raise ValueError(f"the table lacks the column {name!r}, which the model needs")
        time, series = (it and table[it] for it in keys)
        times, offsets = read_times(time) if time else (None, None)
        return self.look.seeing(table.data, time, series), SeriesRows(
            numbers=np.arange(1.0, table.length + 1) if numbers is None else numbers,
            targets=coded(table[target], "number") if target else missing,
            features=[coded(table[it], kind) if it in needed else missing for it, kind in features],
            series=coded(series, "category") if series else None,
            times=times,
            offsets=offsets,
        )


def _revive(state: bytes, look: Look) -> Learned:
    return Learned(_native.SeriesModel.from_bytes(state), look)


class ConformalForecaster(BaseEstimator, SeriesKeywords):  # type: ignore[misc]
    """Forecasts with intervals, several steps ahead, for one time series or many.

    It learns each row once, in order, and is never refitted. The guarantee is the long-run miss rate
    of each step, for any sequence at all. A single forecast has none.

    Parameters
    ----------
    horizon : int, default 1
        Forecasts are for steps 1 to this, which is at most 500.
    time : str, optional
        The column of dates, times or numbers. Rows may then come in any order. By default it is a
        pandas index of dates if there is one, and otherwise each row is one step.
    series : str, optional
        The column that names the series in a long table. Each has its own model and clock.
    season : float or list of float, optional
        The lengths of the seasons in steps, or 1 for none. By default they are found from the
        times and the data.
    known : str or list of str, optional
        The features that are known in advance. Any other is used only as of the origin.
    features, ignore, categorical : list of str, optional
        The features, which by default are all other columns; columns not to use; and features to
        read as categories.
    epsilon, confidence : float or list of float, optional
        The long-run miss rates, or one less those. Give at most one. The default is 0.05 or 0.95.
    side : {"both", "lower", "upper"}, default "both"
        Which bounds are finite.
    quantiles : list of float, optional
        Further quantiles, which have no guarantee.
    range : (float, float), optional
        The values that the target can take.
    transform : {"log", "log1p", "sqrt", "logit"}, optional
        The scale on which to forecast. By default it is chosen from the data.
    track : float, optional
        How fast the widths answer misses. The default is 0.05.

    Attributes
    ----------
    seasons_ : dict
        For each series, the lengths of the seasons that its model has. A lone series has the key None.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> from cpreg import ConformalForecaster
    >>> days = pd.date_range("2024-01-01", periods=280)
    >>> noise = np.random.default_rng(0).normal(size=280)
    >>> history = pd.DataFrame({"day": days, "y": 20 + 10 * (days.day_of_week >= 5) + noise})
    >>> model = ConformalForecaster(horizon=7, time="day", confidence=0.9).fit(history, "y")
    >>> saturday = model.predict().iloc[5]
    >>> str(saturday["time"].date()), round(saturday["lower_0.1"]), round(saturday["upper_0.1"])
    ('2024-10-12', 27, 32)
    """

    def fit(self, data: Any, target: str | int | None = None) -> Self:
        """Learns a table from the start. `target` names its column, unless `data` is one series.

        Rows after a series' last target bring the future values of known features.

        Parameters
        ----------
        data : data frame, series, or array of one dimension
        target : str or int, optional
            The name or the position of the column to forecast.

        Examples
        --------
        >>> weekly = np.tile([1.0, 1, 1, 1, 1, 5, 5], 20)
        >>> model = ConformalForecaster(horizon=7, season=7).fit(weekly)
        >>> model.seasons_
        {None: [7.0]}
        """
        table, name = self._table(data, target)
        return self._learn(self._blank(table, name), table, name)

    def partial_fit(self, data: Any, target: str | int | None = None) -> Self:
        """Learns rows that follow those so far. After an error, none of them has been learned.

        Parameters
        ----------
        data : data frame, series, or array of one dimension
        target : str or int, optional
            The name or the position of the column to forecast.

        Examples
        --------
        >>> weekly = np.tile([1.0, 1, 1, 1, 1, 5, 5], 20)
        >>> model = ConformalForecaster(horizon=7, season=7).fit(weekly)
        >>> model.partial_fit(weekly[:5]).predict()["prediction"].round().tolist()
        [5.0, 5.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        if not self.__sklearn_is_fitted__():
            return self.fit(data, target)
        state = self._state()
        return self._learn(state, *self._table(data, target, state.model.columns()[0]))

    def predict(self, future: Any = None) -> Any:
        """The forecasts from each series' last target, as a frame of the input's library.

        `future` has the values of the known features, with the times and the series. It is needed
        only with `known`, and only if those rows did not come with the history.

        Parameters
        ----------
        future : data frame, optional

        Examples
        --------
        >>> weekly = np.tile([1.0, 1, 1, 1, 1, 5, 5], 20)
        >>> model = ConformalForecaster(horizon=7, season=7).fit(weekly)
        >>> model.predict()["prediction"].round().tolist()
        [1.0, 1.0, 1.0, 1.0, 1.0, 5.0, 5.0]
        """
        state = self._state()
        look, rows = state.look, NO_ROWS
        if future is not None:
            if "known" not in state.model.keywords():
                raise ValueError("future is only for features that known names; call predict()")
            look, rows = state.rows(self._framed(future), None)
        answers = state.model.forecast(rows, False)
        tell(answers.notices())
        return look.frame(answers)

    def backtest(self, data: Any, target: str | int | None = None) -> Backtest:
        """The forecasts that a new model would have made from every row. This one is unchanged.

        Parameters
        ----------
        data : data frame, series, or array of one dimension
        target : str or int, optional
            The name or the position of the column to forecast.

        Examples
        --------
        >>> walk = np.random.default_rng(0).normal(size=1000).cumsum()
        >>> (step,) = ConformalForecaster(epsilon=0.1).backtest(walk).steps
        >>> round(step.misses / step.forecasts, 1)
        0.1
        """
        table, name = self._table(data, target)
        blank = self._blank(table, name)
        look, rows = blank.rows(table, name)
        answers = blank.model.backtest(rows, False)
        tell(answers.notices())
        return Backtest(answers, look, name)

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a state file, which `cpreg forecast --state` can resume.

        Parameters
        ----------
        path : str or path

        Examples
        --------
        >>> weekly = np.tile([1.0, 1, 1, 1, 1, 5, 5], 20)
        >>> model = ConformalForecaster(horizon=7, season=7).fit(weekly)
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     model.save(f"{folder}/state.json")
        ...     ConformalForecaster.load(f"{folder}/state.json").horizon
        7
        """
        self._state().model.save(path)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """The forecaster in a state file, of `save` or of `cpreg forecast --state`.

        Parameters
        ----------
        path : str or path
        """
        model = _native.SeriesModel.from_bytes(Path(path).read_bytes())
        features = model.columns()[1]
        loaded = cls(
            **model.keywords(),
            features=[name for name, _ in features],
            categorical=[name for name, kind in features if kind == "category"] or None,
        )
        loaded._learned = Learned(model, Look())
        return loaded

    @property
    def seasons_(self) -> dict[Any, list[float]]:
        """For each series, the lengths of the seasons that its model has."""
        state = self._fitted()
        return {state.look.label(name): it for name, it in state.model.seasons()}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_learned")

    def _fitted(self) -> Learned:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("this ConformalForecaster has learned nothing; call fit first")
        return self._learned

    def _state(self) -> Learned:
        """What has been learned, unless a keyword has been changed since."""
        state = self._fitted()
        own = state.model.keywords()
        given = {name: getattr(self, name) for name in ("time", "series")}
        columns = {name: it if isinstance(it, str) else own.get(name) for name, it in given.items()}
        known = np.atleast_1d(np.array(self.known or [], dtype=object)).tolist()
        known = known if all(isinstance(it, str) for it in known) else own.get("known")
        state.model.agree(self._keywords() | columns | {"known": known or None})
        return state

    def _learn(self, state: Learned, table: Table, target: str) -> Self:
        look, rows = state.rows(table, target)
        model, notices = state.model.learn(rows)
        self._learned: Learned = replace(state, model=model, look=look)
        tell(notices)
        return self

    def _framed(self, data: Any) -> SeriesTable:
        """A table of a frame, a series or an array. An index that has the times becomes a column."""
        found = nw.from_native(data, allow_series=True, pass_through=True)
        if isinstance(found, nw.Series):
            data = found.alias(found.name if isinstance(found.name, str) and found.name else "y")
            data = data.to_frame().to_native()
        elif not isinstance(found, nw.DataFrame | nw.LazyFrame) and np.ndim(data) == 1:
            table = SeriesTable(np.reshape(data, (-1, 1)))
            table.rename(["y"])
            return table
        index: Any = getattr(data, "index", None)
        if not hasattr(index, "names"):
            return SeriesTable(data)
        time = self.time
        if type(index).__name__ in ("DatetimeIndex", "PeriodIndex"):
            data = data.rename_axis(index.name or _INDEX)
            time = data.index.name if time is None else time
        moved = [
            it for it in data.index.names if it and it in (time, self.series) and it not in data
        ]
        table = SeriesTable(data.reset_index(moved) if moved else data)
        table.indexed_by = str(time) if time in moved else None
        return table

    def _table(self, data: Any, target: Any, usual: str | None = None) -> tuple[SeriesTable, str]:
        """The table, and the name of its target."""
        table = self._framed(data)
        if target is not None:
            if not isinstance(target, str | int | np.integer):
                raise TypeError("target must name a column of the table, or give its position")
            return table, table.name_of("target", target)
        keys = (self.time, self.series, table.indexed_by)
        others = [name for name in table.names if name not in keys]
        if usual is None or usual not in table:
            if len(others) != 1:
                raise ValueError(f"target is needed, to say which of {others!r:.300} to forecast")
            usual = others[0]
        return table, usual

    def _keywords(self) -> dict[str, Any]:
        """The keywords that name no column, as plain values."""
        names = [it for it in _native.SERIES_OPTIONS if it not in ("time", "series", "known")]
        return settings({name: getattr(self, name) for name in (*names, "confidence")})

    def _blank(self, table: SeriesTable, target: str) -> Learned:
        """A model of a table's columns that has learned nothing."""
        roles = {
            "time": table.indexed_by if self.time is None else table.name_of("time", self.time),
            "series": None if self.series is None else table.name_of("series", self.series),
        }
        known, chosen, ignore, categorical = (
            table.names_of(option, getattr(self, option))
            for option in ("known", "features", "ignore", "categorical")
        )
        if target in roles.values():
            raise ValueError(f"the target, {target!r}, cannot also be the time or the series")
        names = table.names if self.features is None else dict.fromkeys([*chosen, *known])
        features = []
        for name in (it for it in names if it not in (target, *roles.values(), *ignore)):
            inferred = table[name].infer(name in categorical, may_keep=False)
            features.append((name, inferred.kind, inferred.is_literal))
            if inferred.warning and name not in (*chosen, *known):
                warn(inferred.warning)
        model = _native.SeriesModel(
            target, features, self._keywords() | roles | {"known": known or None}
        )
        tell(filter(None, [model.doubt()]))
        return Learned(model, Look())
