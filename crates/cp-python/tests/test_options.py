"""Every front end, and the docs, have each option of the engine's tables that applies to them."""

import ast
import dataclasses
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cpreg
import cpreg.river
from cpreg._native import OPTIONS, SERIES_OPTIONS

DOCS = Path(__file__).parents[3] / "docs"
OF_COLUMNS = {"features", "ignore", "categorical", "confidence"}


def taken_by(taker):
    return {name for name, (*_, refusers) in OPTIONS.items() if taker not in refusers}


def flags_in(text):
    return {it.replace("-", "_") for it in re.findall(r"--([a-z-]+)", text)}


@pytest.mark.parametrize(
    ("cls", "options"),
    [
        (cpreg.ConformalRegressor, {*OPTIONS, *OF_COLUMNS, "keep", "estimator", "prefit"}),
        (cpreg.river.ConformalRegressor, {*taken_by("river"), "confidence"}),
        (cpreg.ConformalForecaster, {*SERIES_OPTIONS, *OF_COLUMNS}),
    ],
)
def test_a_class_has_just_its_options(cls, options):
    assert set(inspect.signature(cls).parameters) == options
    assert not dataclasses.is_dataclass(cls())
    if cls is not cpreg.river.ConformalRegressor:
        heads = " ".join(re.findall(r"^\s*(?:[\w, ]+ |- `[\w`, ]+): ", cls.__doc__, re.MULTILINE))
        assert options <= set(re.findall(r"\w+", heads))


@pytest.mark.parametrize(
    ("verb", "page", "options"),
    [("run", "cpreg.md", taken_by("command")), ("forecast", "forecast.md", set(SERIES_OPTIONS))],
)
def test_a_command_and_its_page_have_its_options(verb, page, options):
    call = [sys.executable, "-m", "cpreg", verb, "--help"]
    lines = subprocess.run(call, capture_output=True, text=True, check=True).stdout.splitlines()
    listed = flags_in(" ".join(it.split()[0] for it in lines if it.startswith("      --")))
    assert listed & {*OPTIONS, *SERIES_OPTIONS} == options
    table = [it for it in (DOCS / page).read_text("utf-8").splitlines() if it.startswith("| `--")]
    assert options <= flags_in(" ".join(it.split(" | ")[0] for it in table))


def test_no_modules_import_each_other_in_a_circle():
    imports = {}
    for path in Path(cpreg.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        imports[f"cpreg.{path.stem}"] = {
            it.module for it in nodes if isinstance(it, ast.ImportFrom)
        }
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("cpreg._wrapped") < order.index("cpreg._table")
