"""A user's table of time series, whose index may hold its times and its names."""

from typing import Any

import narwhals as nw
import numpy as np

from cpreg._notices import warn
from cpreg._rows import Table

# The name of the column that is made of an index of dates which has none.
_INDEX = "time"


def listed(columns: Any) -> list[Any]:
    """No column, one or several, as a list."""
    return [] if columns is None else list(columns) if np.ndim(columns) else [columns]


def _is_of_dates(index: Any) -> bool:
    return type(index).__name__ in ("DatetimeIndex", "PeriodIndex")


class SeriesTable(Table):
    """A table of a frame, a series or an array, with the columns that `time` and `series` name.

    If `time` names none, an index or a level of dates is the time. Unless `series` names some, the
    other levels of that index then name the series.
    """

    def __init__(self, data: Any, time: Any, series: Any) -> None:
        self.time, self.series = listed(time), listed(series)
        found = nw.from_native(data, allow_series=True, pass_through=True)
        is_array = (
            not isinstance(found, nw.Series | nw.DataFrame | nw.LazyFrame) and np.ndim(data) == 1
        )
        if isinstance(found, nw.Series):
            data = found.alias(found.name if isinstance(found.name, str) and found.name else "y")
            data = data.to_frame().to_native()
        if hasattr(getattr(data, "index", None), "names"):
            data = self._with_its_index(data)
        super().__init__(np.reshape(data, (-1, 1)) if is_array else data)
        if is_array:
            self.rename(["y"])

    def _with_its_index(self, data: Any) -> Any:
        """A pandas frame, with the levels of its index that are times or names among its columns."""
        index = data.index
        dated = [at for at in range(index.nlevels) if _is_of_dates(index.get_level_values(at))][:1]
        if dated:
            defaults = [_INDEX if [at] == dated else f"level_{at}" for at in range(index.nlevels)]
            names = [name or default for name, default in zip(index.names, defaults, strict=True)]
            data = data.rename_axis(names)
            time = names.pop(dated[0])
            if not self.time and time not in data:
                self.time, self.series = [time], self.series or names
            elif self.time == [time]:
                self.series = self.series or names
        elif index.nlevels > 1 and not self.series:
            warn(
                f"the index has the levels {list(index.names)!r}, but all rows are taken as one series; "
                "if a level names several, give it as series="
            )
        keys = (*self.time, *self.series)
        moved = [it for it in data.index.names if it and it in keys and it not in data]
        return data.reset_index(moved) if moved else data
