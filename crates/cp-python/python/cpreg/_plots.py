"""Drawing forecasts with matplotlib."""

from typing import TYPE_CHECKING, Any

import numpy as np

from cpreg import _native
from cpreg._series import KEYS, name_of
from cpreg._times import as_dates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _INK = "#0072b2", "#323232"


def place_of(answers: _native.SeriesAnswers, series: object) -> int:
    """The place of a series, by default the first."""
    names = answers.names()
    name = names[0] if series is None else name_of(series)
    if name not in names:
        raise ValueError(f"there is no series {series!r} among {names!r:.300}")
    return names.index(name)


def plot_fan(ax: "Axes", answers: _native.SeriesAnswers, place: int) -> None:
    """The history of a series, with its latest intervals."""
    (recent, lines, age), (levels, is_total) = answers.fan(place), answers.levels()
    fan = np.frombuffer(lines).reshape(-1, KEYS + len(answers.columns()))
    history = np.frombuffer(recent).reshape(-1, 2)[-max(60, 6 * len(fan)) :]
    past: Any = history[:, 0]
    ahead: Any = fan[:, 1]
    if answers.time_kind() == "none":
        past, ahead = np.arange(1 - len(history), 1), np.arange(1, len(fan) + 1) - age
        ax.set_xlabel("steps after the last value")
    elif answers.time_kind() != "number":
        from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

        past, ahead = as_dates(past), as_dates(ahead)
        locator = AutoDateLocator()
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    ax.plot(past, history[:, 1], ".-", color=_INK, ms=3, lw=1, label="history")
    if len(fan):
        ends, points = fan[:, KEYS + 2 :][:, : 2 * len(levels)], fan[:, KEYS + 1]
        if len(history):
            # The fan opens from its origin.
            origin = 0.0 if is_total else history[-1 - age, 1]
            ahead = np.insert(ahead, 0, past[-1 - age])
            ends, points = np.insert(ends, 0, origin, axis=0), np.insert(points, 0, origin)
        # An infinite end runs to the edge of the axes.
        shown = np.concatenate([history[:, 1], ends.ravel()])
        low, high = np.percentile(shown[np.isfinite(shown)], [0, 100])
        margin = 0.05 * (high - low) or 1.0
        ax.set_ylim(low - margin, high + margin)
        ends = np.clip(ends, *ax.get_ylim())
        confidences = ", ".join(f"{100 * (1 - it):g}%" for it in levels)
        for at in range(len(levels)):
            label = None if at else f"{confidences} interval"
            lower, upper = ends[:, 2 * at], ends[:, 2 * at + 1]
            ax.fill_between(ahead, lower, upper, color=_BLUE, alpha=0.2, lw=0, label=label)
        ax.plot(ahead, points, color=_BLUE, label="total" if is_total else "forecast")
    ax.margins(x=0.005)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    target, name = answers.model().columns()[0], answers.names()[place]
    ax.set_ylabel(f"{target} of {name}" if name else target, parse_math=False)


def plot_steps(
    coverage: "Axes", width: "Axes", answers: _native.SeriesAnswers, place: int | None
) -> None:
    """The coverage and the width by step, of one series or else of all."""
    from matplotlib.ticker import MaxNLocator

    levels, scores, names = answers.levels()[0], answers.scores(place), answers.names()
    for epsilon in levels:
        own = [
            (step, 1 - misses / count, size)
            for step, level, count, misses, size, *_ in scores
            if level == epsilon and count
        ]
        steps, aim = [it[0] for it in own], 100 * (1 - epsilon)
        (line,) = coverage.plot(steps, [100 * it[1] for it in own], ".-")
        coverage.axhline(aim, color=line.get_color(), linestyle="--", lw=1)
        width.plot(steps, [it[2] or 0.0 for it in own], ".-", label=f"{aim:g}%")
    lowest = max(100 * (1 - 2 * max(levels)), 0)
    coverage.set(ylabel="coverage, %", ylim=(min(coverage.get_ylim()[0], lowest), 100))
    width.set(ylabel="mean width", ylim=(0, 1.05 * width.get_ylim()[1]))
    width.legend(frameon=False)
    for ax in (coverage, width):
        ax.set_xlabel("step")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if len(names) > 1:
            title = f"all {len(names)} series" if place is None else names[place]
            ax.set_title(title, fontsize="medium", parse_math=False)
