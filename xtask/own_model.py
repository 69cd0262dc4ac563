"""`auto` around a model, beside split conformal around the same: own_model.py PATH/TO/cpreg

It prints a Markdown table, and needs what sharpness.py does.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from sharpness import SOURCES, Array, complete_rows, cpreg, measure
from sklearn.ensemble import HistGradientBoostingRegressor

ROWS = 2000


def around_boosting(program: str, model: str, train: pd.DataFrame, test: pd.DataFrame) -> Array:
    """Trains boosted trees on the first half of the training rows, and calibrates on the rest."""
    rows, half = pd.concat([train, test]), len(train) // 2
    features = pd.get_dummies(rows.drop(columns="y")).to_numpy(float)
    trees = HistGradientBoostingRegressor(random_state=0).fit(features[:half], rows["y"][:half])
    rows["guess"] = trees.predict(features)
    held_out, new = rows[half : len(train)], rows[len(train) :]
    return cpreg(program, model, held_out, new, "--prediction", "guess")


def main(program: str) -> None:
    """Prints a row for each data set that is large enough, and then the means."""
    print("| Data | `auto` over `split` | Coverage of `auto` |\n|---|---|---|")
    results = []
    for source in SOURCES:
        table = complete_rows(source)
        if len(table) * 3 // 4 >= ROWS:
            (auto, coverage), (split, _) = (
                measure(partial(around_boosting, program, model), table, ROWS, splits=3)
                for model in ("auto", "split")
            )
            results.append((auto / split, coverage))
            print(f"| {source.name} | {auto / split:.2f} | {coverage:.1%} |", flush=True)
    ratios, coverages = np.array(results).T
    print(f"| **Mean** | {np.exp(np.log(ratios).mean()):.2f} | {coverages.mean():.1%} |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(str(Path(sys.argv[1]).resolve()))
