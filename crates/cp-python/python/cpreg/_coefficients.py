"""The estimator's linear fit, as scikit-learn's attributes."""

import sys

import numpy as np

from cpreg._base import Base
from cpreg._column import Floats


class WithCoefficients(Base):
    @property
    def coef_(self) -> Floats:
        """A coefficient for each of `coef_names_`. "auto" has none."""
        terms = [(column, value) for _, column, value in self._terms() if column is not None]
        # scikit-learn's selectors take the coefficients for those of the columns of X, which they
        # are not if there are gaps, categories or unused columns. They get one for each column:
        # that of its number, or else the largest of its categories.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("sklearn.feature_selection"):
            largest = dict(sorted(terms, key=lambda term: abs(term[1])))
            numbers = {
                it: value for name, it, value in self._terms() if it and name == f"coef_{it}"
            }
            largest |= numbers
            return np.array([largest.get(it, 0.0) for it in self._state().layout.inputs])
        return np.array([value for _, value in terms])

    @property
    def coef_names_(self) -> list[str]:
        """The column of each coefficient, with its category if it has one: `town=Leeds`."""
        return [
            name.removeprefix("coef_") for name, column, _ in self._terms() if column is not None
        ]

    @property
    def intercept_(self) -> float:
        """The intercept of the fit."""
        return next((value for _, column, value in self._terms() if column is None), 0.0)

    def _terms(self) -> list[tuple[str, str | None, float]]:
        model = self._state().model
        if model.keywords()["model"] == "split":
            raise AttributeError('model="split" has no coefficients, since it fits nothing')
        if model.keywords()["model"] == "auto":
            raise AttributeError(
                'model="auto" has no coefficients, since its fit need not be linear; inspect() '
                'tells what it has chosen, and model="iid" is linear'
            )
        return model.terms()
