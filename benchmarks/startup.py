"""How long the command takes to start, beside importing Mesa."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.timing import Row, shown, timed

COMMAND = str(Path(sys.executable).with_name("mesa-behavior"))
RUN = COMMAND, "run", "forward-looking", "--set", "n=1000", "--seed", "1"


def _call(*command: str, **options: Any) -> None:
    subprocess.run(command, check=True, capture_output=True, **options)


def rows() -> Iterator[Row]:
    importing = timed(
        lambda _: partial(_call, sys.executable, "-c", "import mesa"), at_least=7
    ).seconds
    for what, command, limit in (
        ("A warm run of 1,000 agents", RUN, 2.5),
        ("`--help`", (COMMAND, "--help"), 1),
    ):
        seconds = timed(lambda _, command=command: partial(_call, *command), at_least=7).seconds
        text = (
            f"{shown(seconds)} against {shown(importing)}: {seconds / importing:.2f} times as long"
        )
        yield Row(
            f"{what}, against `import mesa`", text, f"at most {limit}", seconds <= limit * importing
        )
    with tempfile.TemporaryDirectory() as folder:
        cold = partial(_call, *RUN, env=os.environ | {"NUMBA_CACHE_DIR": folder})
        seconds = timed(lambda _: cold, at_least=1, budget=0, warm=False).seconds
    yield Row("That run the first time, compiling", shown(seconds))
