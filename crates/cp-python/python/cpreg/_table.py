"""What a model does with each column of a table."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpreg import _native
from cpreg._cells import Kind, as_number, as_text
from cpreg._column import CellError, Column, Floats, Inferred
from cpreg._notices import warn
from cpreg._rows import Rows, Table, are_named
from cpreg._wrapped import Wrapped


class Role(NamedTuple):
    """What `cp-schema` declares of a column that a keyword of the model can name."""

    name: str
    is_number: bool
    is_feature: bool
    is_needed_to_predict: bool

    @property
    def argument(self) -> str:
        """The argument of a call that can stand in for the column."""
        return self.name.removesuffix("s") + "s"


ROLES = {role.name: role for role in map(Role._make, _native.ROLES)}


@dataclass(frozen=True)
class Layout:
    """What a model does with each column."""

    target: str
    features: dict[str, Kind]
    # The names of the columns of an array, and whether they came from a frame.
    inputs: list[str]
    has_names: bool
    # The column of each role that the model has.
    roles: dict[str, str]
    keep: list[str] = field(default_factory=list)
    # If a frame must have just the features, in order, then what else it may have.
    extras: frozenset[str] | None = None
    # The categorical features in which a text such as NA is a category.
    literal: frozenset[str] = frozenset()
    labels: Sequence[str] = ()
    # What makes the column of predictions, if the user does not.
    wrapped: Wrapped | None = None
    segments: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        table: Table,
        y: Any,
        options: Mapping[str, Any],
        given: Mapping[str, Any],
        known: Mapping[str, Inferred],
    ) -> "Layout":
        """That of a new model.

        `given` has the arrays of the roles. `known` has the kinds that were found in more rows.
        """
        if isinstance(y, str):
            target = table.name_of("y", y)
        else:
            name = getattr(y, "name", None)
            target = table.unused(name if name and isinstance(name, str) else "y")
        roles = {}
        for role in ROLES:
            column, argument = options[role], ROLES[role].argument
            if column is not None and (given.get(argument) is None or not isinstance(column, str)):
                roles[role] = table.name_of(role, column)
            elif given.get(argument) is not None:
                roles[role] = column or table.unused(role)
        has_estimator = options["estimator"] is not None
        if has_estimator:
            roles["prediction"] = table.unused("prediction")
        chosen, ignore, keep, categorical, segments = (
            table.names_of(option, options[option])
            for option in ("features", "ignore", "keep", "categorical", "segments")
        )
        apart = {target, *(name for role, name in roles.items() if not ROLES[role].is_feature)}
        if wrong := apart.intersection(chosen):
            raise ValueError(f"features: {min(wrong)!r} is the target, or has another role")
        others = {*apart, *ignore, *keep} - ({*segments} - {*apart, *ignore})
        takes_all = not chosen and options["model"] != "split"
        if not takes_all:
            chosen += [name for name in segments if name not in {*chosen, *apart}]
        # "split" has no tuning rows to cut numbers by.
        as_categories = {*categorical, *(segments if options["model"] == "split" else ())}
        names = table.names if takes_all else chosen
        names = [name for name in names if name not in (ignore if chosen else others)]
        inferred: dict[str, Inferred] = {}
        for name in names:
            # A column that cannot be read, or is free text, is left to the user's estimator.
            is_named = name in {*roles.values(), *categorical, *segments}
            may_leave = has_estimator and takes_all and not is_named
            try:
                it = known.get(name) or table[name].infer(name in as_categories)
            except CellError:
                if not may_leave:
                    raise
                others.add(name)
                continue
            if it.warning and may_leave:
                others.add(name)
                continue
            inferred[name] = it
            is_meant = name in roles.values() or (it.kind == "number" and name in chosen)
            if it.warning and not is_meant:
                warn(it.warning)
        return cls(
            target=target,
            features={name: it.kind for name, it in inferred.items()},
            literal=frozenset(
                name for name, it in inferred.items() if it.is_literal or name in categorical
            ),
            labels=table.labels,
            inputs=[name for name in table.names if name != target or not table.has_names],
            has_names=table.has_names,
            roles=roles,
            keep=keep,
            segments=segments,
            extras=frozenset({*others, *roles.values()} - {*inferred}) if takes_all else None,
        )

    def check_labels(self, table: Table) -> None:
        """Refuses a frame whose names, which are not texts, say that its columns have moved."""
        ours, theirs = list(self.labels), table.labels
        both_are_named = are_named(ours) and are_named(theirs)
        if ours and ours != theirs and (both_are_named or set(ours) == set(theirs)):
            raise ValueError(
                "The feature names should match those that were passed during fit, in the same "
                f"order: X has [{', '.join(theirs):.200}], and the model has [{', '.join(ours):.200}]"
            )

    def check_keys(self, table: Table, target: object) -> None:
        """Refuses records that have a key which the model does not know, or lack one."""
        if self.extras is None or self.is_bare(table):
            return
        own = {*table.names} - self.extras - {target}
        unseen, lacking = own - self.features.keys(), self.features.keys() - own
        if unseen or lacking:
            heads = {"unseen at fit time": unseen, "seen at fit time, yet now missing": lacking}
            lists = (
                f"\nFeature names {head}: {sorted(it)!r:.300}" for head, it in heads.items() if it
            )
            raise ValueError(
                "The feature names should match those that were passed during fit." + "".join(lists)
            )

    def is_bare(self, table: Table) -> bool:
        """Whether a frame has ids and no features, as one that brings late labels may."""
        if self.wrapped:
            return self.roles.get("id") in table and self.wrapped.withheld.issuperset(table.names)
        return self.roles.get("id") in table and not any(name in table for name in self.features)

    def rows(self, table: Table, y: Any, given: Mapping[str, Any], needs_roles: bool) -> Rows:
        """The rows of a table whose columns have this layout's names."""
        roles: dict[str, Floats | list[str | None]] = {}
        is_bare = self.is_bare(table)
        for role in ROLES.values():
            name, values = self.roles.get(role.name), given.get(role.argument)
            if name is None:
                if values is not None:
                    raise ValueError(
                        f"{role.argument} is given, but the model was made without any"
                    )
            elif role.name == "prediction" and self.wrapped and not is_bare:
                roles[role.name] = self.wrapped.predict(table)
            elif values is not None or name in table:
                column = table[name] if values is None else table.beside(name, values)
                roles[role.name] = column.numbers() if role.is_number else column.texts()
            elif role.name == "prediction" and not is_bare:
                raise ValueError(f"the model needs the column {name!r}, which has the predictions")
            elif role.is_needed_to_predict and needs_roles and not is_bare:
                raise ValueError(
                    f"the model needs the column {name!r}, or the argument {role.argument}"
                )
            elif role.name == "weights":
                roles[role.name] = np.ones(table.length)
        target: Column | None
        if isinstance(y, str):
            target = table[table.name_of("y", y)]
        else:
            target = None if y is None else table.beside(self.target, y)
        numbers, texts = self._features(table, is_bare)
        targets = target.numbers() if target else None
        return Rows(table.length, numbers.reshape(-1), texts, targets, roles)

    def _features(self, table: Table, is_bare: bool) -> tuple[Floats, list[list[str] | None]]:
        data, shape = table.data, (table.length, len(self.features))
        texts: list[list[str] | None] = [None] * len(self.features)
        if is_bare:
            return np.full(shape, math.nan), texts
        if (
            isinstance(data, np.ndarray)
            and data.dtype.kind in "fiu"
            and table.names == list(self.features)
            and "category" not in self.features.values()
        ):
            return np.require(data, np.float64, ["C", "A"]), texts
        for name in self.features:
            if name not in table:
                raise ValueError(f"X lacks the column {name!r}, which is a feature of the model")
        if cells := table.cells(self.features):
            # A cell that cannot be read is met again below, where its place is known.
            with suppress(ValueError, TypeError, OverflowError):
                return _of_cells(cells, self.features.values())
        numbers = np.empty(shape)
        for at, (name, kind) in enumerate(self.features.items()):
            if kind == "category":
                texts[at], numbers[:, at] = table[name].coded()
            else:
                numbers[:, at] = table[name].days() if kind == "date" else table[name].numbers()
        return numbers, texts


def _of_cells(
    cells: list[list[Any]], kinds: Collection[Kind]
) -> tuple[Floats, list[list[str] | None]]:
    """The features of a few rows. Each cell of a column of categories gets a text of its own."""
    texts: list[list[str] | None] = [[] if kind == "category" else None for kind in kinds]
    numbers: list[float] = []
    for row in cells:
        for value, kind, own in zip(row, kinds, texts, strict=True):
            if own is None:
                is_plain = type(value) in (float, int) and kind == "number"
                numbers.append(value if is_plain else as_number(value, kind))
            elif (text := as_text(value)) is None:
                numbers.append(math.nan)
            else:
                numbers.append(len(own))
                own.append(text)
    return np.array(numbers, dtype=np.float64), texts
