"""The result of a backtest."""

import html
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from cpreg import _native
from cpreg._cells import as_text
from cpreg._series import KEYS, Look, as_dates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _INK = "#0072b2", "#323232"


class Step(NamedTuple):
    """How the intervals of one step at one level have done, over all series."""

    step: int
    epsilon: float
    forecasts: int
    """The number of forecasts whose target is known."""
    misses: int
    mean_width: float | None
    interval_score: float | None
    """The mean of the width, plus 2/epsilon times the distance of a miss. Lower is better."""
    naive_score: float | None
    """The same for the seasonal naive forecast, with split conformal intervals."""


class Backtest:
    """The forecasts from every origin, and the summary that the command prints.

    Printing it gives the summary, and a notebook shows its report.

    Attributes
    ----------
    steps : list of Step
        For each step ahead and each level, the misses, the width and the scores.
    summary : str

    Examples
    --------
    >>> import numpy as np
    >>> from cpreg import ConformalForecaster
    >>> walk = np.random.default_rng(0).normal(size=500).cumsum()
    >>> result = ConformalForecaster(horizon=2, confidence=0.9).backtest(walk)
    >>> [(it.step, round(it.misses / it.forecasts, 1)) for it in result.steps]
    [(1, 0.1), (2, 0.1)]
    """

    def __init__(self, answers: _native.SeriesAnswers, look: Look, target: str) -> None:
        self._answers, self._look, self._target = answers, look, target
        self.steps = [Step(*score) for score in answers.scores()]
        self.summary = "\n".join(answers.summary())

    def __repr__(self) -> str:
        return self.summary

    def to_frame(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        """A line for each series, origin and step, by default in the library of the input.

        Parameters
        ----------
        library : {"pandas", "polars"}, optional
        """
        return self._look.frame(self._answers, library)

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """The command's report, as one self-contained page. With a path it is also written.

        Parameters
        ----------
        path : str or path, optional
        """
        page = self._answers.page()
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 48em; border: none; background: white"
        return f'<iframe sandbox srcdoc="{html.escape(self.to_html())}" style="{style}"></iframe>'

    def plot(self, ax: "Axes | None" = None, *, series: object = None) -> "Axes":
        """Draws the history of one series, by default the first, with its fan of intervals.

        Without `ax` it makes a figure that also has the coverage and the width by step. It returns
        the axes of the fan.

        Parameters
        ----------
        ax : matplotlib axes, optional
        series : str or number, optional
            The name of the series.
        """
        names = self._answers.names()
        name = names[0] if series is None else as_text(series)
        if name is None or name not in names:
            raise ValueError(f"there is no series {series!r} among {names!r:.300}")
        if ax is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(9, 6), layout="constrained")
            grid = figure.add_gridspec(2, 2, height_ratios=[3, 2])
            ax = figure.add_subplot(grid[0, :])
            self._plot_steps(figure.add_subplot(grid[1, 0]), figure.add_subplot(grid[1, 1]))
        self._plot_fan(ax, names.index(name))
        ax.set_ylabel(f"{self._target} of {name}" if name else self._target, parse_math=False)
        return ax

    def _levels(self) -> list[float]:
        return [it.epsilon for it in self.steps if it.step == 1]

    def _plot_fan(self, ax: "Axes", place: int) -> None:
        recent, lines, age = self._answers.fan(place)
        history = np.frombuffer(recent).reshape(-1, 2)[-max(60, 6 * self.steps[-1].step) :]
        fan = np.frombuffer(lines).reshape(-1, KEYS + len(self._answers.columns()))
        has_dates = self._answers.has_dates()
        past: Any = history[:, 0]
        ahead: Any = fan[:, 1]
        if has_dates is None:
            past, ahead = np.arange(1 - len(history), 1), np.arange(1, len(fan) + 1) - age
            ax.set_xlabel("steps after the last value")
        elif has_dates:
            from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

            past, ahead = as_dates(past), as_dates(ahead)
            locator = AutoDateLocator()
            ax.xaxis.set_major_locator(locator)
            ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        ax.plot(past, history[:, 1], ".-", color=_INK, ms=3, lw=1, label="history")
        if len(fan):
            # The fan opens from its origin, and an infinite end runs to the edge of the axes.
            origin, ends = history[-1 - age, 1], fan[:, KEYS + 2 :][:, : 2 * len(self._levels())]
            shown = np.concatenate([history[:, 1], ends.ravel()])
            low, high = np.percentile(shown[np.isfinite(shown)], [0, 100])
            margin = 0.05 * (high - low) or 1.0
            ax.set_ylim(low - margin, high + margin)
            ahead = np.insert(ahead, 0, past[-1 - age])
            ends = np.insert(np.clip(ends, *ax.get_ylim()), 0, origin, axis=0)
            confidences = ", ".join(f"{100 * (1 - it):g}%" for it in self._levels())
            for at in range(len(self._levels())):
                label = None if at else f"{confidences} interval"
                lower, upper = ends[:, 2 * at], ends[:, 2 * at + 1]
                ax.fill_between(ahead, lower, upper, color=_BLUE, alpha=0.2, lw=0, label=label)
            ax.plot(ahead, np.insert(fan[:, KEYS + 1], 0, origin), color=_BLUE, label="forecast")
        ax.margins(x=0.005)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)

    def _plot_steps(self, coverage: "Axes", width: "Axes") -> None:
        from matplotlib.ticker import MaxNLocator

        for epsilon in self._levels():
            own = [it for it in self.steps if it.epsilon == epsilon and it.forecasts]
            steps, aim = [it.step for it in own], 100 * (1 - epsilon)
            (line,) = coverage.plot(
                steps, [100 * (1 - it.misses / it.forecasts) for it in own], ".-"
            )
            coverage.axhline(aim, color=line.get_color(), linestyle="--", lw=1)
            width.plot(steps, [it.mean_width or 0.0 for it in own], ".-", label=f"{aim:g}%")
        lowest = max(100 * (1 - 2 * max(self._levels())), 0)
        coverage.set(ylabel="coverage, %", ylim=(min(coverage.get_ylim()[0], lowest), 100))
        width.set(ylabel="mean width", ylim=(0, 1.05 * width.get_ylim()[1]))
        width.legend(frameon=False)
        for ax in (coverage, width):
            ax.set_xlabel("step")
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
