"""Runs the code in pages of the docs and checks its output: pages.py [--update] PAGE...

The `python` blocks of a page run in order in one namespace, and what one prints must be the `text`
block right after it. In a `console` block, a line that starts with `$ ` is a call of cpreg or head,
and the lines after it are its output. All run in a scratch folder with a copy of docs/. `--update`
rewrites the output.
"""

import contextlib
import io
import math
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import warnings
from pathlib import Path
from typing import Any

DOCS = Path(__file__).resolve().parent.parent / "docs"
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```\n(?:\n```text\n.*?^```\n)?", re.M | re.S)
LONG_NUMBER = re.compile(r"(\d+\.\d{7,})")


def python_output(code: str, namespace: dict[str, Any]) -> str:
    """What the code prints, with its warnings in their places."""
    output = io.StringIO()

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        print(f"{category.__name__}: {message}")

    with contextlib.redirect_stdout(output), warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning)
        warnings.showwarning = show
        exec(code, namespace)
    return output.getvalue()


def command_output(line: str) -> str:
    match shlex.split(line):
        case ["head", count, path]:
            return "".join(Path(path).read_text("utf-8").splitlines(True)[: -int(count)])
        case ["cpreg", *words]:
            command = [str(Path(sysconfig.get_path("scripts"), "cpreg")), *words]
            done = subprocess.run(command, capture_output=True, encoding="utf-8")
            if done.returncode != 0:
                raise RuntimeError(f"{line} failed: {done.stderr}")
            return done.stdout + done.stderr
    raise ValueError(f"a page can only call cpreg and head, not {line}")


def with_real_output(page: str) -> str:
    namespace: dict[str, Any] = {}

    def run(block: re.Match[str]) -> str:
        language, code = block.groups()
        if language == "python":
            output = python_output(code, namespace)
            return f"```python\n{code}```\n" + (f"\n```text\n{output}```\n" if output else "")
        calls = [line[2:] for line in code.splitlines() if line.startswith("$ ")]
        return "```console\n" + "".join(f"$ {it}\n{command_output(it)}" for it in calls) + "```\n"

    return BLOCK.sub(run, page)


def agree(shown: str, real: str) -> bool:
    """Whether two lines are the same but for the last digits, which differ between processors."""
    ours, theirs = LONG_NUMBER.split(shown), LONG_NUMBER.split(real)
    numbers = zip(ours[1::2], theirs[1::2], strict=False)
    return ours[::2] == theirs[::2] and all(
        math.isclose(float(a), float(b), rel_tol=1e-7) for a, b in numbers
    )


def check(path: Path, update: bool) -> bool:
    shown = path.read_text("utf-8")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(DOCS, "docs")
        real = with_real_output(shown)
        if update:
            path.write_text(real, "utf-8")
            return True
    pairs = zip([*shown.splitlines(), "the end"], [*real.splitlines(), "the end"], strict=False)
    for number, (ours, theirs) in enumerate(pairs, 1):
        if not agree(ours, theirs):
            print(f"{path}:{number}: the page has\n  {ours}\nbut the code gives\n  {theirs}")
            return False
    return True


if __name__ == "__main__":
    paths = [Path(word).resolve() for word in sys.argv[1:] if word != "--update"]
    results = [check(path, "--update" in sys.argv) for path in paths]
    sys.exit(0 if results and all(results) else 1)
