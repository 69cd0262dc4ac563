"""The answers of a run."""

import html
from collections.abc import Mapping
from functools import cached_property
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from cpreg import _native
from cpreg._column import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Level(NamedTuple):
    """How the intervals at one level have done."""

    epsilon: float
    steps: int
    """The number of intervals whose target is known."""
    misses: int
    median_width: float | None
    interval_score: float | None
    """The mean of the width, plus 2/epsilon times the distance of a miss. Lower is better."""
    first_bounded: int | None
    """The first row with a bounded interval, counting from 1."""


def intervals_of(
    columns: Mapping[str, Floats], bounds: list[list[str]], has_many_levels: bool
) -> Floats:
    """The shape is (n, 2, levels), or (n, 2)."""
    ends = np.array([[columns[name] for name in names] for names in bounds]).T
    return ends if has_many_levels else ends[:, :, 0]


class Result:
    """The answer for each row, and the summary that the command prints.

    The arrays are read-only, and have NaN where the command writes nothing. Printing a result
    gives its summary, and a notebook shows its report.

    Attributes
    ----------
    y, prediction, p_value : arrays of shape (n,)
    intervals : array of shape (n, 2), or (n, 2, L) for a list of levels
    levels : list of Level
    summary : str
        The misses and widths, where the intervals fail, and hints.
    alarms : list of int
        The row at which the monitor found drift, if it did. Rows count from 1.
    notes : list of str
        All that was noticed on the way: drift, new categories, gaps.
    tickets : array of int
        After `issue`, what to give `reveal` for each row.
    regions : list
        With `regions=True`, the exact region of each row at each level, as a list of pieces
        `(lower, upper, is_lower_closed, is_upper_closed)`.

    Examples
    --------
    >>> from cpreg import ConformalRegressor
    >>> model = ConformalRegressor("split", prediction=0, epsilon=0.5)
    >>> result = model.run([[0], [0], [0]], [1, 2, 3])
    >>> list(result.to_frame())
    ['row', 'y', 'prediction', 'p_value', 'lower_0.5', 'upper_0.5']
    >>> result.levels[0].misses
    2
    """

    def __init__(
        self,
        answers: _native.Answers,
        has_many_levels: bool,
        kept: Mapping[str, list[Any]],
        source: object,
    ) -> None:
        self._columns: dict[str, Any] = dict(answers.columns)
        for column in self._columns.values():
            column.flags.writeable = False
        self.y: Floats = self._columns["y"]
        self.prediction: Floats = self._columns["prediction"]
        self.p_value: Floats = self._columns["p_value"]
        self._bounds, self._has_many_levels = answers.bounds, has_many_levels
        self.levels = [Level(*level) for level in answers.levels]
        self.summary = "\n".join(answers.summary())
        self.alarms = [row for *_, row in answers.events if row is not None]
        self.notes = [f"{label}: {text}" for label, text, *_ in answers.events]
        self.tickets: NDArray[np.int64] = np.array(answers.tickets, dtype=np.int64)
        self.regions = answers.regions
        self._page: _native.Answers | str = answers
        self._columns.update((name, np.array(values)) for name, values in answers.coefficients)
        for name, values in kept.items():
            while name == "row" or name in self._columns:
                name = "kept_" + name
            self._columns[name] = values
        frame = source if isinstance(source, nw.DataFrame) else None
        self._is_polars = frame is not None and frame.implementation.is_polars()
        self._index = None if frame is None else nw.maybe_get_index(frame)

    @cached_property
    def intervals(self) -> Floats:
        """Of shape (n, 2), or (n, 2, L) for a list of levels."""
        return intervals_of(self._columns, self._bounds, self._has_many_levels)

    def __len__(self) -> int:
        return len(self.y)

    def __repr__(self) -> str:
        return self.summary

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_page": self.to_html()}

    def to_frame(self, library: Literal["pandas", "polars"] | None = None) -> Any:
        """The columns that the command writes, in a frame like the input and with its index.

        Parameters
        ----------
        library : {"pandas", "polars"}, optional
        """
        columns = {"row": np.arange(1, len(self) + 1), **self._columns}
        if library is None:
            library = "polars" if self._is_polars or not find_spec("pandas") else "pandas"
        if library not in ("pandas", "polars"):
            raise ValueError(f'library={library!r}: it must be "pandas" or "polars"')
        if not find_spec(library):
            raise ImportError("to_frame needs pandas or polars; install the one that you use")
        if library == "pandas":
            import pandas

            return pandas.DataFrame(columns, index=self._index, copy=True)
        import polars

        return polars.DataFrame(columns, nan_to_null=True, strict=False)

    def to_html(self, path: str | PathLike[str] | None = None) -> str:
        """The report, as one self-contained page. With `path` it is also written there.

        Parameters
        ----------
        path : str or path, optional
        """
        page = self._page = self._page if isinstance(self._page, str) else self._page.page()
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 48em; border: none; background: white"
        return f'<iframe sandbox srcdoc="{html.escape(self.to_html())}" style="{style}"></iframe>'

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the targets in their intervals at the first level, with the misses and alarms.

        Parameters
        ----------
        ax : matplotlib axes, optional
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(9, 3.5), layout="constrained")[1]
        ends = self.intervals if self.intervals.ndim == 2 else self.intervals[:, :, 0]
        rows, y = np.arange(1, len(self) + 1), self.y
        is_missed = (y < ends[:, 0]) | (y > ends[:, 1])
        # The axis fits the targets and most of the ends, since the first intervals can be vast.
        shown = [y[np.isfinite(y)]]
        if np.isfinite(ends).any():
            shown.append(np.quantile(ends[np.isfinite(ends)], [0.02, 0.98]))
        values = np.concatenate(shown)
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        margin = 0.08 * (high - low) or 1.0
        low, high = low - margin, high + margin
        is_band = ends[:, 0] <= ends[:, 1]
        lower, upper = np.where(is_band, np.clip(ends, low, high).T, np.nan)
        label = f"{100 * (1 - self.levels[0].epsilon):g}% interval"
        ax.fill_between(rows, lower, upper, step="mid", color="#b5d2ec", linewidth=0, label=label)
        ax.plot(rows[~is_missed], y[~is_missed], ".", color="#1f3b57", ms=3, label="covered")
        ax.plot(rows[is_missed], y[is_missed], "x", color="#d1352b", ms=5, label="missed")
        for row in self.alarms:
            ax.axvline(row, color="#d1352b", linestyle="--", label="drift alarm")
        ax.set(xlabel="row", ylabel="target", ylim=(low, high))
        ax.margins(x=0.005)
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
        return ax
