"""What the package declares is true: its oldest versions, and its licences."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

PACKAGE = Path(__file__).parents[1]


def versions(lines):
    wanted = [Requirement(line) for line in lines if line and not line.startswith("#")]
    return {it.name: Version(next(iter(it.specifier)).version) for it in wanted}


def test_every_declared_minimum_is_pinned_for_ci():
    project = tomllib.loads((PACKAGE / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    pinned = versions((PACKAGE / "requirements-oldest.txt").read_text("utf-8").splitlines())
    assert versions(project["dependencies"] + extras).items() <= pinned.items()


def test_the_wheel_carries_the_licences_of_the_project():
    for name in ("LICENSE-APACHE", "LICENSE-MIT"):
        assert (PACKAGE / name).read_bytes() == (PACKAGE.parents[1] / name).read_bytes()
