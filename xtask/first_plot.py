"""Draws docs/figures/intervals.svg from the README's Python example. Run it at the root."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

example: dict[str, Any] = {}
exec(Path("README.md").read_text("utf-8").split("```python\n")[1].split("```")[0], example)
grid = np.linspace(0, 10, 150)[:, None]
lower, upper = example["model"].predict_interval(grid, confidence=0.9).T

figure = Figure(figsize=(8, 2.8), layout="constrained")
ax = figure.subplots()
ax.fill_between(grid[:, 0], lower, upper, color="#b5d2ec", linewidth=0, label="90% interval")
ax.plot(example["X"], example["y"], ".", color="#1f3b57", ms=2, mew=0.5, label="synthetic rows")
ax.set(xlabel="x", ylabel="y", xlim=(0, 10))
ax.spines[["top", "right"]].set_visible(False)
ax.legend(loc="upper left", frameon=False, markerscale=3)
with rc_context({"svg.fonttype": "none", "svg.hashsalt": "cpreg"}):
    figure.savefig("docs/figures/intervals.svg", metadata={"Date": None, "Creator": None})
