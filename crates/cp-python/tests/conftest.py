"""Synthetic tables, and the command to compare with."""

import io
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def make_table(rows: int, seed: int = 0, gaps: bool = False) -> pd.DataFrame:
    """Every kind of column, and a positive target."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "area": random.normal(70, 15, rows),
            "rooms": random.integers(1, 6, rows),
            "town": random.choice(["Leeds", "York", "Hull"], rows),
            "garden": random.random(rows) < 0.4,
            "sold": pd.Timestamp("2024-01-01")
            + pd.to_timedelta(random.integers(0, 400 * 24, rows), unit="h"),
        }
    )
    table["price"] = (
        100 + 2 * table.area + 30 * (table.town == "York") + 9 * table.garden
    ) + random.normal(0, 8, rows)
    if gaps:
        for name in ("area", "town", "sold"):
            table[name] = table[name].mask(random.random(rows) < 0.1)
    return table


@pytest.fixture
def table() -> pd.DataFrame:
    return make_table(150)


@pytest.fixture
def synthetic() -> Callable[..., pd.DataFrame]:
    return make_table


@pytest.fixture
def command(tmp_path: Path) -> Callable[..., tuple[pd.DataFrame, str]]:
    """Runs cpreg on a table as a CSV file, and gives its answers and its messages."""

    def run(verb: str, table: pd.DataFrame, *words: object) -> tuple[pd.DataFrame, str]:
        table.to_csv(tmp_path / "table.csv", index=False)
        call = [sys.executable, "-m", "cpreg", verb, tmp_path / "table.csv", *words]
        done = subprocess.run([str(word) for word in call], capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        text = io.StringIO(done.stdout or "none")
        return pd.read_csv(text, float_precision="round_trip"), done.stderr

    return run
