"""The result of a backtest."""

import html
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from cpreg import _native
from cpreg._plots import place_of, plot_fan, plot_steps
from cpreg._series import Look

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    def __init__(self, answers: _native.SeriesAnswers, look: Look) -> None:
        self._answers, self._look = answers, look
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

        Without `ax` it makes a figure that also has the coverage and the width by step: those of
        `series` if that is given, and else those of all. It returns the axes of the fan.

        Parameters
        ----------
        ax : matplotlib axes, optional
        series : str, number or tuple, optional
            The name of the series, or its keys.
        """
        place = place_of(self._answers, series)
        if ax is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=(9, 6), layout="constrained")
            grid = figure.add_gridspec(2, 2, height_ratios=[3, 2])
            ax = figure.add_subplot(grid[0, :])
            coverage, width = figure.add_subplot(grid[1, 0]), figure.add_subplot(grid[1, 1])
            plot_steps(coverage, width, self._answers, None if series is None else place)
        plot_fan(ax, self._answers, place)
        return ax
