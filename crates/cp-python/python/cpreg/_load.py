"""A state file as an estimator."""

from os import PathLike
from typing import Any

from cpreg import _native
from cpreg._base import Fitted
from cpreg._estimator import ConformalRegressor
from cpreg._options import options_of
from cpreg._table import ROLES, Layout


def load(path: str | PathLike[str]) -> ConformalRegressor:
    """Reads a state file that `save` or the command wrote.

    The model then finds its columns in a frame by their names, in any order and among any others.

    Parameters
    ----------
    path : str or path

    Examples
    --------
    >>> model = ConformalRegressor("iid").fit([[1], [2], [3]], [2.0, 4.0, 6.0])
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(f"{folder}/state.json")
    ...     load(f"{folder}/state.json").predict([[4]]).round(1)
    array([8.])
    """
    with open(path, "rb") as file:
        state = file.read()
    try:
        model = _native.Model.from_bytes(state)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    options, (target, kinds, kept) = options_of(model.keywords()), model.columns()
    features, (had_unused, labels) = {name: kind for name, kind, _ in kinds}, model.first_table()
    names = list(features)
    # Columns without names count from 0 in Python, and from 1 in the command.
    are_places = any(
        names == [f"{prefix}{at + first}" for at in range(len(names))]
        for prefix, first in [("x", 0), ("", 1)]
    )
    roles = {role: options[role] for role in ROLES if role in options}
    keep = [name for name in kept if name != roles.get("id")]
    # These give a clone the same columns, and are left out where it would find those by itself.
    columns: dict[str, list[Any]] = {
        "features": names if had_unused else [],
        "keep": keep,
        "categorical": [
            name
            for name, kind, is_literal in kinds
            if is_literal or (kind == "category" and name == roles.get("group"))
        ],
    }
    if are_places:
        columns = {
            option: [names.index(it) for it in columns[option]]
            for option in ("features", "categorical")
        }
    options |= {option: value for option, value in columns.items() if value}
    layout = Layout(
        target,
        features,
        names,
        not are_places,
        roles,
        keep,
        labels=labels,
        segments=options.get("segments", ()),
    )
    model.prepare()
    return ConformalRegressor(**options)._adopt(Fitted(layout, model))
