"""The docs show what their code prints."""

import subprocess
import sys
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
        "docs/own-model.md",
        "docs/forecast.md",
    ],
)
def test_a_page_shows_real_output(page):
    done = check(ROOT / page)
    assert done.returncode == 0, f"{done.stdout}{done.stderr}xtask/pages.py --update rewrites it"


def test_wrong_output_is_found(tmp_path):
    (tmp_path / "page.md").write_text("```python\nprint(1 / 3)\n```\n\n```text\n0.33333433\n```\n")
    done = check(tmp_path / "page.md")
    assert done.returncode == 1
    assert "page.md:6" in done.stdout
