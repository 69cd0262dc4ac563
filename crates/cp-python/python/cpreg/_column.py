"""One column of an array or a data frame, read as the kind that the model needs."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import narwhals as nw
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import column_or_1d

from cpreg import _native
from cpreg._cells import Cell, Kind, as_number, as_text, cell

Floats = NDArray[np.float64]
T = TypeVar("T")

_MICROSECONDS_A_DAY = 86_400_000_000

# This many numbers are enough to show whether they count the rows.
_FIRST_NUMBERS = 1000


class Inferred(NamedTuple):
    """What a new model takes a column for."""

    kind: Kind
    is_literal: bool = False
    """Whether a text such as NA is among its categories."""
    warning: str | None = None


class CellError(ValueError, TypeError):
    """A value that cannot be read. scikit-learn expects a TypeError for some of these."""


def place(position: int, column: str) -> str:
    """Where a cell is, in the words that the extension uses."""
    return (
        f"row {position + 1} (position {position}), column {json.dumps(column, ensure_ascii=False)}"
    )


def as_array(values: Any) -> NDArray[Any]:
    """An array in which numbers among texts stay numbers, and masked values are missing."""
    if np.ma.isMaskedArray(values):
        objects = np.asarray(values).astype(object)
        objects[np.ma.getmaskarray(values)] = None
        return objects
    array = np.asarray(values)
    is_list_of_texts = array.dtype.kind == "U" and not isinstance(values, np.ndarray)
    return np.asarray(values, dtype=object) if is_list_of_texts else array


@dataclass(frozen=True)
class Column:
    name: str
    values: "nw.Series[Any] | NDArray[Any]"

    @classmethod
    def of(cls, name: str, values: Any, length: int) -> "Column":
        """A column that is given beside a table of this length."""
        found = nw.from_native(values, series_only=True, pass_through=True)
        if not isinstance(found, nw.Series):
            found = as_array(values.toarray() if issparse(values) else values)
            if found.dtype.names:
                raise ValueError(
                    f"{name} must be one value for each row, but is a structured array with the fields {found.dtype.names}; give one field"
                )
            if found.ndim != 1 and found.shape[1:] != (1,):
                raise ValueError(f"{name} should be a 1d array, but has the shape {found.shape}")
            found = found if found.ndim == 1 else column_or_1d(found, warn=True)
        if len(found) != length:
            raise ValueError(f"{name} has {len(found)} values, but there are {length} rows")
        return cls(name, found)

    def infer(self, is_categorical: bool = False, may_keep: bool = True) -> Inferred:
        """Its kind: that of its type, or else what `cp-schema` finds in its values."""
        values, places = self.values, None
        dtype = values.dtype if isinstance(values, nw.Series) else None
        is_categorical = is_categorical or dtype in (nw.Categorical, nw.Enum, nw.Boolean)
        cells: list[Cell]
        if is_categorical:
            cells = list(self.coded()[0]) if not self._is_numeric() else []
            return Inferred(
                "category", _native.infer(self.name, [it or None for it in cells], 0, may_keep)[1]
            )
        if dtype in (nw.Datetime, nw.Date):
            return Inferred("date")
        if self._is_numeric():
            # The columns of an array have no headings that could speak against them.
            first = values[: 0 if dtype is None else _FIRST_NUMBERS]
            cells = Column(self.name, first).numbers().tolist()
        else:
            cells, places = self._distinct(cell)
        try:
            rows = len(cells) if places is None else len(places)
            kind, is_literal, warning = _native.infer(self.name, cells, rows, may_keep)
        except ValueError as error:
            at, problem = error.args
            raise CellError(
                f"{place(int(np.argmax(places == at)), self.name)}: {problem}"
            ) from None
        return Inferred(
            kind or ("category" if dtype == nw.String else "number"),
            is_literal,
            warning if cells else None,
        )

    def examples(self) -> list[Any]:
        """A few of its values, which show the same kind as all do."""
        cells, places = self._distinct(cell)
        objects = self.objects()
        return [objects[np.argmax(places == at)] for at in _native.examples(cells)]

    def numbers(self) -> Floats:
        """With NaN for the missing ones."""
        if not self._is_numeric():
            return self._each(as_number)
        values = self.values
        plain = values.cast(nw.Float64).to_numpy() if isinstance(values, nw.Series) else values
        return np.require(plain, np.float64, ["C", "A"])

    def days(self) -> Floats:
        """Dates as days since the start of 1970."""
        values, as_days = self.values, partial(as_number, kind="date")
        if not isinstance(values, nw.Series):
            # An array of numbers has no other way to hold dates.
            return self.numbers() if self._is_numeric() else self._each(as_days)
        if values.dtype != nw.Datetime:
            return self._each(as_days)
        whole, part = np.divmod(
            values.dt.timestamp("us").fill_null(0).cast(nw.Int64).to_numpy(), _MICROSECONDS_A_DAY
        )
        return np.where(values.is_null().to_numpy(), math.nan, whole + part / 1e6 / 86_400)

    def coded(self) -> tuple[list[str], Floats]:
        """Its distinct texts, and the place of each row's among them, or NaN."""
        texts, places = self._distinct(as_text)
        is_missing = np.array([text is None for text in texts], dtype=bool)
        return [text or "" for text in texts], np.where(is_missing[places], math.nan, places)

    def texts(self) -> list[str | None]:
        texts, places = self._distinct(as_text)
        return [texts[at] for at in places.tolist()]

    def objects(self) -> list[Any]:
        values = self.values
        if isinstance(values, nw.Series):
            return values.to_list()
        return list(values) if values.dtype.kind in "Mm" else list(values.tolist())

    def _is_numeric(self) -> bool:
        values = self.values
        return (
            values.dtype.is_numeric()
            if isinstance(values, nw.Series)
            else values.dtype.kind in "fiu"
        )

    def _each(self, convert: Callable[[Any], float]) -> Floats:
        numbers, places = self._distinct(convert)
        return np.array(numbers, dtype=np.float64)[places]

    def _distinct(self, convert: Callable[[Any], T]) -> tuple[list[T], NDArray[np.intp]]:
        """Converts each distinct value once. Returns the results, and the place of each row's."""
        objects, places = self._factorized()
        results: list[T] = []
        try:
            for value in objects:
                results.append(convert(value))
        except (ValueError, TypeError, OverflowError) as error:
            position = int(np.argmax(places == len(results)))
            raise CellError(f"{place(position, self.name)}: {error}") from None
        return results, places

    def _factorized(self) -> tuple[list[Any], NDArray[np.intp]]:
        values = self.values
        if isinstance(values, nw.Series) and values.dtype in (nw.String, nw.Categorical, nw.Enum):
            with suppress(TypeError, AttributeError):
                # Only pandas has this, and it takes no object that cannot be hashed.
                places, distinct = values.to_native().factorize(use_na_sentinel=False)
                # Among other objects, pandas would take True for 1.
                if all(isinstance(it, str) for it in distinct.dropna()):
                    return distinct.tolist(), places
        objects = self.objects()
        try:
            # The type keeps True apart from 1.
            known: dict[tuple[type, Any], int] = {}
            found = [known.setdefault((type(it), it), len(known)) for it in objects]
            return [it for _, it in known], np.array(found, dtype=np.intp)
        except TypeError:
            return objects, np.arange(len(objects))
