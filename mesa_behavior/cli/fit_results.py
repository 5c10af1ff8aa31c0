"""What the `fit` command writes and prints."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from mesa_behavior import files
from mesa_behavior.cli import outputs
from mesa_behavior.files.options import one_line
from mesa_behavior.fitting import Fit
from mesa_behavior.fitting.ranking import rank_with_attack_rates
from mesa_behavior.fitting.result import problem_of
from mesa_behavior.plots.fits import plot_forecasts
from mesa_behavior.scenarios import Scenario

_TABLES = ("ranking", "parameters", "fitted", "forecast")
_TIE = 3  # in log evidence
_POOR = 0.5  # an error of this share of the observed total


def _paths(folder: Path) -> list[Path]:
    return [
        *(folder / f"{name}.csv" for name in _TABLES),
        folder / "rules.png",
        folder / "best.png",
    ]


def check_folder(folder: Path, scenario: Scenario) -> None:
    folder = folder.expanduser()
    if folder.is_file() or (folder.suffix in files.TABLE_SUFFIXES and not folder.exists()):
        raise ValueError(f"--out is a folder here, since there are several files, not {folder}")
    outputs.spare_inputs(scenario, *_paths(folder))
    if folder.exists():
        for path in _paths(folder):
            files.check_writable(path, (path.suffix,))
    else:  # it is made only once there is something to put in it
        folder.parent.mkdir(parents=True, exist_ok=True)
        files.check_writable(folder.with_name(f"{folder.name}.csv"), (".csv",))


def _stacked(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, names=["model"]).reset_index("model").reset_index(drop=True)


class Results:
    """The fits in the order of their ranking, with their forecasts."""

    def __init__(self, fits: dict[str, Fit], ahead: int | None) -> None:
        self.ranking = rank_with_attack_rates(fits)
        self.fits = {name: fits[name] for name in self.ranking.index}
        self.name, self.best = next(iter(self.fits.items()))
        self.problem = problem_of(self.best)
        steps = ahead or 4 * self.problem.windows[0].period
        self.predicted = {name: each.predict(steps, past=True) for name, each in self.fits.items()}
        whole = _stacked(self.predicted)
        future = whole[whole["time"] > self.problem.steps]
        self.forecast = future.drop(columns="observed").reset_index(drop=True)
        if (error := self.ranking["error"].iloc[0]) > _POOR:
            warnings.warn(
                f"even the best supported model misses by {error:.0%} of the observed total, so "
                "the ranking may mean little; check the population, the period and what is counted",
                RuntimeWarning,
                stacklevel=1,
            )

    def write(self, folder: Path) -> str:
        """Return the line that says what was written."""
        tables = [
            self.ranking.reset_index(),
            _stacked({name: each.summary().reset_index() for name, each in self.fits.items()}),
            _stacked({name: each.fitted() for name, each in self.fits.items()}),
            self.forecast,
        ]
        *paths, rules_plot, best_plot = _paths(folder.expanduser())
        rules_plot.parent.mkdir(exist_ok=True)
        labels = [f"{name}, weight {weight:.2f}" for name, weight in self.ranking["weight"].items()]
        data = self.problem.data[0]
        title = f"People {data.label}" + f", in periods of {data.every} steps" * bool(data.every)
        figure = plot_forecasts(self.predicted, labels, title=title)
        outputs.write_outputs(dict(zip(paths, tables, strict=True)), rules_plot, figure)
        title = f"The best supported: {self.name}" + f", tied with {len(self._tied)} more" * bool(
            self._tied
        )
        outputs.write_outputs({}, best_plot, self.best.plot(title=title))
        names = ", ".join(path.name for path in (*paths, rules_plot))
        return f"Wrote {names} and {best_plot.name} to {folder}"

    @property
    def _tied(self) -> list[str]:
        return self.ranking.index[self.ranking["difference"] > -_TIE][1:].tolist()

    def report(self, seed: int) -> str:
        lines = []
        for position, own in self.best.fitted().groupby("series"):
            data, span = self.problem.data[position], _moments(own)
            summed = f", in periods of {data.every} steps" * bool(data.every)
            lines.append(
                f"{type(data).__name__} {one_line(data.label)}{summed}: "
                f"{len(own):,} observations, from {span[0]} to {span[-1]}"
            )
        shown = self.ranking.rename(index=one_line).rename_axis(None)
        shown = shown.rename(columns={"log_evidence_error": "±"})
        shown = shown.rename(columns=lambda column: column.replace("_", " "))
        lines += [f"Seed {seed}", "", shown.to_string(float_format="{:.2f}".format)]
        name = one_line(self.name)
        if self._tied:
            lines += [f"The data do not tell {name} from {one_line(', '.join(self._tied))}."]
        lines += ["", f"Parameters of {name}:"]
        lines += [self.best.summary().rename_axis(None).to_string(float_format="{:.4g}".format)]
        own = self.forecast[(self.forecast["model"] == self.name) & (self.forecast["series"] == 0)]
        band = own[["5%", "50%", "95%"]].set_axis(_moments(own))
        style = "{:,.0f}" if self.problem.data[0].series.max() > 10 else "{:.3g}"
        lines += ["", "Its forecast:", band.to_string(float_format=style.format, max_rows=12)]
        return "\n".join(lines)


def _moments(table: pd.DataFrame) -> list[Any]:
    if "date" in table:
        return table["date"].dt.strftime("%Y-%m-%d").tolist()
    return [f"time {time}" for time in table["time"]]
