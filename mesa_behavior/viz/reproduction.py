"""What the scripts that redraw the papers' figures share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image
from scipy.signal import find_peaks

from mesa_behavior import PaperModel, sweep
from mesa_behavior.base.arrays import Array


def script_flags(script: str, description: str | None, full: str) -> argparse.Namespace:
    """`--full`, and `--out`, a folder that this creates and that defaults to one by the script."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help=full)
    folder = Path(script).parent / "figures"
    parser.add_argument("--out", type=Path, default=folder, metavar="DIR", help="for the figures")
    flags = parser.parse_args()
    flags.out.mkdir(parents=True, exist_ok=True)
    return flags


def add_legend(figure: Figure, columns: int) -> None:
    """One legend below all panels."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
    )


def save_small(figure: Figure, path: Path, dpi: float | None = None) -> None:
    """Write a PNG with a palette, which makes it a third of the size."""
    figure.savefig(buffer := BytesIO(), dpi=dpi or figure.dpi, format="png")
    image = Image.open(buffer).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, as it stands in a README."""
    print(f"\n{title}\n")
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(map(str, row)) + " |")


def wave_peaks(prevalence: ArrayLike, prominence: float) -> Array:
    """The times of the peaks that rise at least `prominence` above the troughs on both sides.

    A wave that is still rising when the curve ends counts too.
    """
    return np.asarray(find_peaks(np.append(prevalence, 0), prominence=prominence)[0])


def agents_against_ode(kind: type[PaperModel], runs: int, **parameters: Any) -> pd.DataFrame:
    """The mean peak and attack rate of agent runs, with standard errors, beside the companion's."""
    outcomes = sweep(kind, parameters, replicates=runs, rng=1, workers=1)
    table = outcomes[["peak_prevalence", "attack_rate"]].agg(["mean", "sem"]).T
    model = kind(**parameters)
    table["ODE"] = pd.Series(model.summary(model.mean_field()))
    return table
