"""The docs show what their code prints."""

import doctest
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


def check(page):
    call = [sys.executable, ROOT / "xtask/pages.py", page]
    return subprocess.run(call, capture_output=True, encoding="utf-8", errors="replace")


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/python.md",
        "docs/tutorial.md",
        "docs/clusters.md",
        "docs/segments.md",
        "docs/own-model.md",
        "docs/forecast.md",
        "docs/stock.md",
    ],
)
def test_a_page_shows_real_output(page):
    done = check(ROOT / page)
    assert done.returncode == 0, f"{done.stdout}{done.stderr}xtask/pages.py --update rewrites it"


@pytest.mark.parametrize(
    "module",
    [
        "_estimator",
        "_result",
        "_load",
        "_forecaster",
        "_backtest",
        "river",
        "dask",
        "_dask_forecast",
    ],
)
def test_the_examples_in_the_docstrings_run(module):
    failed, tried = doctest.testmod(import_module(f"cpreg.{module}"))
    assert failed == 0 < tried


def test_wrong_output_is_found(tmp_path):
    (tmp_path / "page.md").write_text("```python\nprint(1 / 3)\n```\n\n```text\n0.33333433\n```\n")
    done = check(tmp_path / "page.md")
    assert done.returncode == 1
    assert "page.md:6" in done.stdout
