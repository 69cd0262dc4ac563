"""Prediction intervals for time series."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from cpreg import _native
from cpreg._backtest import Backtest, Step
from cpreg._column import Floats
from cpreg._keywords import SeriesKeywords
from cpreg._notices import tell, warn
from cpreg._options import settings
from cpreg._plots import place_of, plot_fan
from cpreg._rows import Table
from cpreg._series import NO_ROWS, Look, SeriesRows, coded, name_of
from cpreg._series_table import SeriesTable, listed
from cpreg._times import read_times, zone_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The keywords that name columns.
_COLUMNS = ("time", "series", "known")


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
        keys = [keywords.get(it, []) for it in ("time", "series")]
        for name in (*keys[0], *keys[1], *needed):
            if name not in table:
                raise ValueError(f"the table lacks the column {name!r}, which the model needs")
        time, series = ([table[name] for name in names] for names in keys)
        look = self.look.seeing(table.data, time, series)
        return look, SeriesRows(
            numbers=np.arange(1.0, table.length + 1) if numbers is None else numbers,
            targets=coded(table[target], "number") if target else missing,
            features=[coded(table[it], kind) if it in needed else missing for it, kind in features],
            series=[coded(it, "category") for it in series],
            times=[read_times(it) for it in time],
            zone=zone_name(look.zone),
        )


def _revive(state: bytes, look: Look) -> Learned:
    # The pickles of an earlier release have their zone only in the type of their times.
    zone = zone_name(look.zone or getattr(look.time, "time_zone", None))
    return Learned(_native.SeriesModel.from_bytes(state).settled(NO_ROWS._replace(zone=zone)), look)


class ConformalForecaster(BaseEstimator, SeriesKeywords):  # type: ignore[misc]
    """Forecasts with intervals, several steps ahead, for one time series or many.

    It learns each row once, in order, and is never refitted. The guarantee is the long-run miss rate
    of each step, for any sequence at all. A single forecast has none.

    Parameters
    ----------
    horizon : int, default 1
        Forecasts are for steps 1 to this, which is at most 500.
    time : str or list of str, optional
        The column of dates, times or numbers, or several such as year and week. Rows may then come
        in any order. By default it is a pandas index of dates, and otherwise each row is one step.
    time_format : str, optional
        How the times are written, as for strftime, with %q for a quarter. It is needed only where
        their spelling is ambiguous.
    series : str or list of str, optional
        The columns that name the series in a long table. Each has its own model and clock. By
        default they are the other levels of a pandas index that has the times.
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
    cumulative : bool, default False
        Each line is about the total of the steps from 1 to its own.
    hierarchy : bool, default False
        Also forecasts the sums: with `series=["region", "item"]`, each region and the whole.
    pool : bool, default False
        The series learn from each other.

    Attributes
    ----------
    seasons_ : dict
        For each series, the lengths of the seasons that its model has. A lone series has the key None.
    steps_ : list of Step
        The running score of the forecasts from the last target of each call, once they have targets.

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

    def partial_fit(
        self, data: Any, target: str | int | None = None, *, revise: bool = False
    ) -> Self:
        """Learns rows that follow those so far. After an error, none of them has been learned.

        A series whose times are at fault is left as it was, with a warning, unless all are.

        Parameters
        ----------
        data : data frame, series, or array of one dimension
        target : str or int, optional
            The name or the position of the column to forecast.
        revise : bool, default False
            A row at or before a series' last time replaces what the model holds, or fills a gap.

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
        return self._learn(state, *self._table(data, target, state.model.columns()[0]), revise)

    def forget(self, series: Any) -> Self:
        """Drops series from the model: to retire one, or to send its history again.

        Parameters
        ----------
        series : name, or list of names
            Where several columns name a series, a name may be a tuple of their values.

        Examples
        --------
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"shop": ["a", "b"] * 5, "y": [1.0, 10.0] * 5})
        >>> ConformalForecaster(series="shop").fit(rows, "y").forget("a").seasons_
        {'b': []}
        """
        state = self._state()
        names = (
            [series]
            if isinstance(series, tuple) or not np.iterable(series) or isinstance(series, str)
            else series
        )
        model, notices = state.model.forget([name_of(it) for it in names])
        self._learned: Learned = replace(state, model=model)
        tell(notices)
        return self

    def predict(self, future: Any = None) -> Any:
        """The forecasts from each series' last target, as a frame of the input's library.

        `future` has the values of the known features, with the times and the series. It is needed
        only with `known`, and only if those rows did not come with the history. The trackers
        will score the latest forecasts from each origin, so call it last with the plans that hold.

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
        before = self._fitted()
        look, answers = self._forecast(future)
        if "known" in before.model.keywords() and self._learned is before:
            self._learned = replace(before, model=answers.model())
        return look.frame(answers)

    def plot(
        self, ax: "Axes | None" = None, *, series: object = None, future: Any = None
    ) -> "Axes":
        """Draws the history of one series, by default the first, with its fan of intervals.

        Parameters
        ----------
        ax : matplotlib axes, optional
        series : str, number or tuple, optional
            The name of the series, or its keys.
        future : data frame, optional
            As for `predict`.
        """
        from matplotlib import pyplot

        _, answers = self._forecast(future)
        place = place_of(answers, series)
        ax = ax or pyplot.figure(figsize=(9, 4), layout="constrained").add_subplot()
        plot_fan(ax, answers, place)
        return ax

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
        answers = blank.model.run(rows, True, False)
        tell(answers.notices())
        return Backtest(answers, look)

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
        keywords = model.keywords()
        loaded = cls(
            **keywords
            | {it: keywords[it][0] for it in ("time", "series") if len(keywords.get(it, ())) == 1},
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

    @property
    def steps_(self) -> list[Step]:
        """The running score, for each step and level."""
        return [Step(*score) for score in self._fitted().model.running_scores()]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_learned")

    def _fitted(self) -> Learned:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("this ConformalForecaster has learned nothing; call fit first")
        return self._learned

    def _state(self) -> Learned:
        """What has been learned, unless a keyword that is fixed has been changed since."""
        state = self._fitted()
        own = state.model.keywords()
        given = {name: listed(getattr(self, name)) for name in _COLUMNS}
        columns = {
            name: it if all(isinstance(one, str) for one in it) else own.get(name)
            for name, it in given.items()
        }
        keywords = self._keywords() | {name: it or None for name, it in columns.items()}
        for name in ("cumulative", "hierarchy", "pool"):
            if own.get(name) and not keywords[name]:
                raise ValueError(
                    f"{name}=False contradicts the state; set it back, or call fit again"
                )
        return replace(state, model=state.model.resumed(keywords))

    def _learn(self, state: Learned, table: Table, target: str, revise: bool = False) -> Self:
        look, rows = state.rows(table, target)
        model, notices = state.model.learn(rows, revise)
        self._learned = replace(state, model=model, look=look)
        tell(notices)
        return self

    def _forecast(self, future: Any) -> tuple[Look, _native.SeriesAnswers]:
        state = self._state()
        look, rows = state.look, NO_ROWS
        if future is not None:
            if "known" not in state.model.keywords():
                raise ValueError("future is only for features that known names; call predict()")
            look, rows = state.rows(SeriesTable(future, self.time, self.series), None)
        answers = state.model.forecast(rows)
        tell(answers.notices())
        return look, answers

    def _table(self, data: Any, target: Any, usual: str | None = None) -> tuple[SeriesTable, str]:
        """The table, and the name of its target."""
        table = SeriesTable(data, self.time, self.series)
        if target is not None:
            if not isinstance(target, str | int | np.integer):
                raise TypeError("target must name a column of the table, or give its position")
            return table, table.name_of("target", target)
        others = [name for name in table.names if name not in (*table.time, *table.series)]
        if usual is None or usual not in table:
            if len(others) != 1:
                raise ValueError(f"target is needed, to say which of {others!r:.300} to forecast")
            usual = others[0]
        return table, usual

    def _keywords(self) -> dict[str, Any]:
        """The keywords that name no column, as plain values."""
        names = [it for it in _native.SERIES_OPTIONS if it not in _COLUMNS]
        return settings({name: getattr(self, name) for name in (*names, "confidence")})

    def _blank(self, table: SeriesTable, target: str) -> Learned:
        """A model of a table's columns that has learned nothing."""
        roles = {
            "time": table.names_of("time", table.time),
            "series": table.names_of("series", table.series),
        }
        keys = (*roles["time"], *roles["series"])
        known, chosen, ignore, categorical = (
            table.names_of(option, getattr(self, option))
            for option in ("known", "features", "ignore", "categorical")
        )
        if target in keys:
            raise ValueError(f"the target, {target!r}, cannot also be the time or the series")
        names = table.names if self.features is None else dict.fromkeys([*chosen, *known])
        features = []
        for name in (it for it in names if it not in (target, *keys, *ignore)):
            inferred = table[name].infer(name in categorical, may_keep=False)
            features.append((name, inferred.kind, inferred.is_literal))
            if inferred.warning and name not in (*chosen, *known):
                warn(inferred.warning)
        columns = {name: it or None for name, it in (roles | {"known": known}).items()}
        model = _native.SeriesModel(target, features, self._keywords() | columns)
        tell(filter(None, [model.doubt()]))
        return Learned(model, Look())
