"""Arrays and data frames as tables, and the rows that the extension reads."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import check_array

from cpreg._column import Column, Floats, as_array, place
from cpreg._notices import warn

# A sparse matrix is made dense, which at this size takes 2 GB.
_MOST_SPARSE_CELLS = 250_000_000
_MOST_FEATURES = 5000
# Up to this many rows are quicker to read cell by cell than column by column.
_FEW_ROWS = 32


@dataclass(frozen=True)
class Rows:
    """What src/rows.rs reads. NaN stands for a missing value."""

    length: int
    numbers: Floats
    texts: list[list[str] | None]
    targets: Floats | None = None
    roles: dict[str, Floats | list[str | None]] = field(default_factory=dict)

    def features(self) -> Floats:
        """The numbers, with a line for each row."""
        return self.numbers.reshape(self.length, len(self.texts))

    def at(self, positions: NDArray[np.intp]) -> "Rows":
        """Some of the rows."""
        roles: dict[str, Floats | list[str | None]] = {
            name: [it[at] for at in positions] if isinstance(it, list) else it[positions]
            for name, it in self.roles.items()
        }
        targets = None if self.targets is None else self.targets[positions]
        numbers = self.features()[positions].reshape(-1)
        return Rows(len(positions), numbers, self.texts, targets, roles)


def _dense(X: Any) -> NDArray[Any]:
    if math.prod(X.shape) > _MOST_SPARSE_CELLS or X.shape[-1] > _MOST_FEATURES:
        raise ValueError(
            f"X is sparse with the shape {X.shape}, which is past the limit of {_MOST_FEATURES} "
            f"columns and {_MOST_SPARSE_CELLS:,} cells; give categories as they are, not one-hot, "
            "or give fewer rows at a time"
        )
    return np.asarray(X.astype(np.float64 if X.dtype.kind == "b" else X.dtype).toarray())


def _written(label: Any) -> str:
    return f"({', '.join(map(str, label))})" if isinstance(label, tuple) else str(label)


def are_named(labels: Sequence[str]) -> bool:
    """Whether they are more than the 0, 1, 2 of a frame whose columns nobody has named."""
    return any(label != str(at) for at, label in enumerate(labels))


def _index(values: Any) -> Any:
    """The index of a pandas frame or series, and else None."""
    if isinstance(values, np.ndarray):
        return None
    found = nw.from_native(values, allow_series=True, pass_through=True)
    return nw.maybe_get_index(found) if isinstance(found, nw.DataFrame | nw.Series) else None


def are_records(X: Any) -> bool:
    """Whether it is a list of rows, each of which has its values by name."""
    return isinstance(X, list | tuple) and len(X) > 0 and all(isinstance(it, Mapping) for it in X)


def table_of(X: Any) -> "Table":
    if type(X) is dict:
        raise TypeError("X is a dict; put a record in a list, or make a data frame of columns")
    return Records(X) if are_records(X) else Table(X)


class Table:
    """A data frame or a two-dimensional array. Columns without names are x0, x1 and so on."""

    def __init__(self, X: Any) -> None:
        is_plain = type(X) is np.ndarray and X.ndim == 2 and X.size > 0 and X.dtype.kind in "fiu"
        found = X if is_plain else nw.from_native(X, pass_through=True)
        if isinstance(found, nw.LazyFrame):
            raise TypeError("X is lazy; collect it first, or use cpreg.dask for a Dask frame")
        is_frame = isinstance(found, nw.DataFrame)
        if not (is_plain or is_frame):
            found = check_array(
                _dense(X) if issparse(X) else as_array(X),
                dtype=None,
                ensure_all_finite=False,
                ensure_min_samples=0,
                input_name="X",
            )
        self.source = X
        self.data: nw.DataFrame[Any] | NDArray[Any] = found
        self.has_names = is_frame and any(isinstance(name, str) for name in found.columns)
        # Names that are not texts, such as numbers and tuples, as they are written.
        self.labels = (
            [_written(it) for it in found.columns if not self.has_names] if is_frame else []
        )
        self.length, width = self.data.shape
        labels = found.columns if self.has_names else (f"x{at}" for at in range(width))
        self.rename([str(label) for label in labels])

    @classmethod
    def opaque(cls, X: Any) -> "Table":
        """A table without columns, for rows that only the user's estimator reads."""
        shape = getattr(X, "shape", None)
        length = shape[0] if shape else len(X if hasattr(X, "__len__") else np.atleast_1d(X))
        table = cls(np.empty((1, 1)))
        table.source, table.data, table.length = X, np.empty((length, 0)), length
        table.rename([])
        return table

    def rename(self, names: Iterable[str]) -> None:
        self.names = list(names)
        self._places = {name: at for at, name in enumerate(self.names)}

    def __contains__(self, name: object) -> bool:
        return name in self._places

    def __getitem__(self, name: str) -> Column:
        at, data = self._places[name], self.data
        return Column(name, data[:, at])

    def cells(self, names: Iterable[str]) -> list[list[Any]] | None:
        """The values of some columns, row by row, if it is a frame of few rows."""
        data = self.data
        if self.length > _FEW_ROWS or isinstance(data, np.ndarray):
            return None
        is_pandas = data.implementation.is_pandas()
        rows = data.to_native().to_numpy(object).tolist() if is_pandas else data.rows()
        places = [self._places[name] for name in names]
        return [[row[at] for at in places] for row in rows]

    def part(self, places: list[int]) -> Any:
        """Some of its columns, as the user would give them to an estimator."""
        if places == list(range(len(self.names))):
            return self.source
        part = self.data[:, places]
        return part if isinstance(part, np.ndarray) else part.to_native()

    def name_of(self, option: str, column: object) -> str:
        """The name of a column that an option gives by name or by position."""
        if isinstance(column, int | np.integer) and 0 <= column < len(self.names):
            return self.names[column]
        if isinstance(column, str) and column in self:
            return column
        raise ValueError(f"{option}: there is no column {column!r} among {self.names!r:.300}")

    def names_of(self, option: str, columns: Any) -> list[str]:
        if columns is None:
            return []
        return [self.name_of(option, it) for it in (columns if np.ndim(columns) else [columns])]

    def beside(self, name: str, values: Any) -> Column:
        """A column that is given apart from the table. Its values go by their positions."""
        column = Column.of(name, values, self.length)
        ours, theirs = _index(self.source), _index(values)
        is_moved = ours is not None and theirs is not None and not ours.equals(theirs)
        if is_moved and ours.isin(theirs).all() and theirs.isin(ours).all():
            warn(
                f"the indexes of X and of {name!r} hold the same labels in another order, but "
                "rows are paired by position; align them first, as with .loc[X.index]"
            )
        return column

    def unused(self, name: str) -> str:
        """A name like this one that no column has."""
        return self.unused(name + "_") if name in self else name


class Records(Table):
    """A list of dicts. Its columns are their keys, in no order that matters."""

    def __init__(self, records: Sequence[Mapping[Any, Any]]) -> None:
        self.source, self.length, self.has_names, self.labels = records, len(records), True, []
        self.data = np.empty((self.length, 0), dtype=object)
        self.rename(dict.fromkeys(key for record in records for key in record))
        for name in self.names:
            if not isinstance(name, str):
                raise ValueError(f"the keys of a record must be texts, but one is {name!r:.60}")

    def __getitem__(self, name: str) -> Column:
        for position, record in enumerate(self.source):
            if name not in record:
                raise ValueError(
                    f"{place(position, name)}: the record lacks it; a missing value is None"
                )
        return Column(name, np.fromiter((it[name] for it in self.source), object, self.length))

    def cells(self, names: Iterable[str]) -> list[list[Any]] | None:
        is_few = self.length <= _FEW_ROWS and all(len(it) == len(self.names) for it in self.source)
        return [[record[name] for name in names] for record in self.source] if is_few else None

    def part(self, places: list[int]) -> Any:
        columns = {self.names[at]: self[self.names[at]].objects() for at in places}
        return nw.from_dict(
            columns, backend="pandas" if find_spec("pandas") else "polars"
        ).to_native()
