"""Times a Python peer for `cargo xtask bench`: peers.py online-cp|statsmodels FILE WIDTH

FILE holds rows of WIDTH little-endian doubles, each ending with its response. The output is JSON:
the seconds taken, the peer's version, and the ends of its intervals at the last steps.
"""

import json
import sys
import time
from collections.abc import Callable
from importlib.metadata import version

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
LEVELS = (0.05, 0.01, 0.005)
COMPARED_STEPS = 200


def online_cp(design: Array, responses: Array) -> list[float]:
    """Three intervals and learning a step, reusing the update as its docs advise. No p-value."""
    from online_cp import ConformalRidgeRegressor

    model, levels = ConformalRidgeRegressor(a=0.01, warnings=False), np.array(LEVELS)
    ends: list[float] = []
    for step, (x, y) in enumerate(zip(design, responses, strict=True)):
        sets, update = model.predict(x, epsilon=levels, return_update=True)
        model.learn_one(x, y, update)
        if step >= len(responses) - COMPARED_STEPS:
            ends += [end for level in LEVELS for end in (sets[level].lower, sets[level].upper)]
    return ends


def statsmodels(design: Array, responses: Array) -> list[float]:
    """The recursive fit alone, with no intervals."""
    from statsmodels.regression.recursive_ls import RecursiveLS

    RecursiveLS(responses, design).filter()
    return []


def main(peer: str, path: str, width: int) -> None:
    """Reports the mean of up to five runs, after a short one that imports and warms up."""
    run: Callable[[Array, Array], list[float]] = online_cp if peer == "online-cp" else statsmodels
    rows = np.fromfile(path, dtype="<f8").reshape(-1, width)
    design, responses = np.column_stack([np.ones(len(rows)), rows[:, :-1]]), rows[:, -1].copy()
    run(design[:300], responses[:300])
    times: list[float] = []
    ends: list[float] = []
    while len(times) < 5 and sum(times) < 20:
        start = time.perf_counter()
        ends = run(design, responses)
        times.append(time.perf_counter() - start)
    print(json.dumps([sum(times) / len(times), version(peer), ends], allow_nan=False))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
