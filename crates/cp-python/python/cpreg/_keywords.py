"""The keywords of the three classes. A test holds them to the engine's tables of options."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

Levels = float | Sequence[float]
Column = str | int
Columns = Column | Sequence[Column]


@dataclass(eq=False, repr=False, kw_only=True)
class Keywords:
    """Those of every class. The defaults are also what an older pickle gets for a newer keyword."""

    epsilon: Levels | None = None
    confidence: Levels | None = None
    side: str = "both"
    transform: str | None = None
    range: tuple[float, float] | None = None
    track: float | None = None

    def __post_init__(self) -> None:
        pass


@dataclass(eq=False, repr=False, kw_only=True)
class RowKeywords(Keywords):
    """Those of the classes for river and for scikit-learn."""

    model: str = field(default="auto", kw_only=False)
    ridge: float | None = None
    penalize_intercept: bool = False
    no_intercept: bool = False
    switch_at: int | None = None
    score: str | None = None
    window: int | None = None
    delay: int | None = None
    missing: str | None = None
    weights: Column | None = None
    group: Column | None = None
    assurance: float | None = None
    cluster: Column | None = None
    prediction: Column | None = None
    smoothed: bool = False
    seed: int | None = None
    adapt: float | None = None
    monitor: bool = False
    alarm: float | None = None


@dataclass(eq=False, repr=False, kw_only=True)
class FrameKeywords(Keywords):
    """Those of the classes that take whole tables."""

    features: Columns | None = None
    ignore: Columns | None = None
    categorical: Columns | None = None
    quantiles: Levels | None = None


@dataclass(eq=False, repr=False, kw_only=True)
class TableKeywords(RowKeywords, FrameKeywords):
    """Those of the class for scikit-learn."""

    estimator: Any = None
    prefit: bool = False
    segments: Columns | None = None
    keep: Columns | None = None
    leading: int | None = None
    leading_until: int | None = None
    id: Column | None = None
    expire: int | None = None
    coefficients: bool = False
    regions: bool = False
    postpone_tuning: bool = False


@dataclass(eq=False, repr=False, kw_only=True)
class SeriesKeywords(FrameKeywords):
    """Those of the forecaster."""

    horizon: int = field(default=1, kw_only=False)
    time: Columns | None = None
    time_format: str | None = None
    series: Columns | None = None
    season: float | Sequence[float] | None = None
    known: Columns | None = None
    cumulative: bool = False
    hierarchy: bool = False
    pool: bool = False


# scikit-learn would take a class with this attribute for a transformer.
del Keywords.transform
# Dask would take a dataclass apart by its fields, and lose what the model has learned.
for _class in (Keywords, RowKeywords, FrameKeywords, TableKeywords, SeriesKeywords):
    delattr(_class, "__dataclass_fields__")
