"""The results that a model gives: of its agents so far, and of its mean field."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.base.inputs import with_dates
from mesa_behavior.parts.policy import PolicyLike
from mesa_behavior.simulation import companion, results
from mesa_behavior.simulation.display import model_html
from mesa_behavior.simulation.mesa_objects import WithMesaObjects
from mesa_behavior.simulation.state import Recomputed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class WithOutputs(WithMesaObjects):
    if TYPE_CHECKING:

        @property
        def policy(self) -> PolicyLike: ...

    @property
    def curves(self) -> pd.DataFrame:
        """The run so far, indexed by time from 0, in fractions of the population."""
        curves = self.current_run.recorder.curves(self.current_run.population.time)
        if self.behavior is None and self.policy is None and not curves["policy"].any():
            del curves["policy"], curves.attrs["kinds"]["policy"]
        return with_dates(curves, curves.index, self.composition.start)

    @Recomputed
    def flows(self) -> pd.DataFrame:
        """The entries into each state in the step that ended at each time, as fractions."""
        flows = self.current_run.flows()
        return with_dates(flows, flows.index, self.composition.start)

    def curves_by(self, attribute: str = "group") -> pd.DataFrame:
        """A long table with `time`, the attribute, and the curves as fractions of each group.

        The attribute is `group`, or one that `group_by` names.
        """
        table = self.current_run.strata.curves_by(attribute)
        if "policy" in (curves := self.curves):
            table["policy"] = curves["policy"].to_numpy()[table["time"]]
        table.attrs["kinds"] = {"time": "time", attribute: "group"} | curves.attrs["kinds"]
        return with_dates(table, table["time"], self.composition.start)

    def reproduction_numbers(self) -> pd.Series:
        """By time of infection, the mean number of infections that a case has caused so far.

        It is NaN where nobody was infected, and too low for cases that are not yet over.
        """
        return results.reproduction_numbers(self.current_run.population)

    def basic_reproduction_number(self) -> float:
        """R0: the cases that a typical early case causes, where nobody reacts or is immune.

        It takes `transmission_factor` as 1, and the layers' weights of time 0. On a fixed network,
        the typical case was infected along an edge. See docs/mean-field.md.
        """
        return companion.basic_reproduction_number(self.composition)

    def mean_field(
        self, steps: int | None = None, *, flows: bool = False, by: str | None = None
    ) -> pd.DataFrame:
        """The deterministic limit of a large population, from time 0, in the columns of `run()`.

        It allocates no agents. On a fixed network or a recording it is a degree-based
        approximation, and the result's `attrs["approximation"]` says so.

        Parameters
        ----------
        steps : int, optional
            Without it, it runs until fewer than one in ten million are infected, or to
            `step_limit`, with a warning.
        flows : bool
            Gives the entries into each state in each step, as the attribute `flows` does.
        by : str, optional
            An attribute of people. Gives a long table by its groups, as `curves_by` does.

        Examples
        --------
        >>> model = EpidemicModel(disease=SIR(r0=2), contacts=WellMixed(10**9, contact_rate=8))
        >>> round(model.summary(model.mean_field())["attack_rate"], 2)
        0.8
        """
        return companion.mean_field(self, steps, flows, by)

    def summary(self, curves: pd.DataFrame | None = None) -> dict[str, Any]:
        """`peak_prevalence`, `peak_time`, `attack_rate` and `duration` of the run so far.

        The duration is the time of extinction, or the latest time if people are still infected.
        Where the disease has dead states, `deaths` is the share who have died.
        Pass the result of `mean_field()` to summarize that instead.
        """
        curves = self.curves if curves is None else curves
        disease = self.disease.without_own_names()
        infected = np.array(disease.states)[disease.infected].tolist()
        summary = results.summarize(curves, infected, curves.attrs.get("extinction_floor", 0.0))
        if dead := np.array(disease.states)[disease.dead].tolist():
            summary["deaths"] = float(sum(curves[state].iloc[-1] for state in dead))
        return summary

    def plot(
        self,
        columns: str | Sequence[str] | None = None,
        *,
        by: str | None = None,
        flows: bool = False,
        mean_field: bool = False,
        title: str = "",
        ax: Axes | None = None,
    ) -> Figure:
        """The run so far as a matplotlib figure, which a notebook shows.

        Parameters
        ----------
        columns : str or list, optional
            Draws only these curves, in one panel.
        by : str, optional
            An attribute of people, such as "group". Draws one curve for each of its groups.
        flows : bool
            Draws the entries into states in each step, in place of the curves.
        mean_field : bool
            Adds the mean field, dashed.
        title : str, optional
        ax : Axes, optional
            Where to draw one panel. By default it then shows the states.

        Examples
        --------
        >>> model = EpidemicModel(disease=SIR(), contacts=WellMixed(1000, contact_rate=6), rng=1)
        >>> curves = model.run(50)
        >>> model.plot(["S", "R"]).savefig("states.png")
        """
        from mesa_behavior.plots.curves import plot_model

        return plot_model(self, columns, by, flows, mean_field, title, ax)

    def __repr__(self) -> str:
        if "composition" not in vars(self):  # it is still being built
            return super().__repr__()
        return f"<{type(self).__name__}: {self.n:,} people, seed {self.seed}, time {self.steps}>"

    def _repr_html_(self) -> str:
        return model_html(self)

    def agents_frame(self) -> pd.DataFrame:
        """One row per agent, indexed by label. It builds no agent objects."""
        people, labels = self.current_run.people, self.contacts.labels
        return results.agents_table(
            people, self.state_column(), labels, self.shown_graph, self.behavior
        )

    def transmissions(self) -> pd.DataFrame:
        """Every infection: `time`, and the labels of `source` and `target`.

        First cases and cases set by hand have no source.
        """
        table = results.transmission_table(self.current_run.population, self.contacts.labels)
        return with_dates(table, np.ceil(table["time"]), self.composition.start)
