"""The state of the Fit page in one browser tab, and what its buttons do."""

from __future__ import annotations

from typing import Any

import pandas as pd

from mesa_behavior.files import table_text
from mesa_behavior.viz.app.fit.form import FitForm, Plan
from mesa_behavior.viz.app.fit.job import MOST_MINUTES, Job
from mesa_behavior.viz.app.session import Session, download, needs
from mesa_behavior.viz.app.settings.words import counted, rule_title


class FitSession(Session[FitForm]):
    """A change of settings leaves a fit alone, since it may have taken minutes."""

    buttons = (*Session.buttons, "start", "cancel")

    def __init__(self) -> None:
        super().__init__(FitForm)
        self.plan: Plan | None = None
        self.job: Job | None = None

    @property
    def ready(self) -> bool:
        return self.plan is not None

    def rebuild(self) -> None:
        self.plan = self.form.plan()

    def start(self) -> None:
        self.reset()
        if self.problem or self.plan is None:
            return
        self.cancel()
        with self.showing_errors():
            self.job = Job(self.plan)

    def cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()

    def close(self) -> None:
        self.cancel()
        super().close()

    def messages(self) -> tuple[str, list[str]]:
        if self.job is None:
            return super().messages()
        return self.problem or self.job.problem, [*self.warnings, *self.job.warnings]

    def _shown_plan(self) -> Plan | None:
        """That of the results, or else of the settings."""
        job = self.job
        return job.plan if job is not None and (job.working or job.fits) else self.plan

    def file(self, kind: str) -> dict[str, str] | None:
        if (plan := self._shown_plan()) is None:
            return None
        name = f"fit-seed{plan.scenario.seed}"
        if kind == "toml":
            ahead = f" --forecast {plan.ahead}" if plan.ahead else ""
            remarks = [f"mesa-behavior fit {name}.toml{ahead}", *self._needs(plan)]
            text = "".join(f"# {remark}\n" for remark in remarks) + plan.scenario.to_toml()
            return {"name": f"{name}.toml", "text": text}
        if self.job is None or not self.job.fits:
            return None
        table = self.job.ranking if kind == "ranking" else _forecasts(self.job)
        return {"name": f"{name}-{kind}.csv", "text": table_text(table)}

    def _needs(self, plan: Plan) -> list[str]:
        fit = plan.scenario.data["fit"]
        return needs([table["file"] for table in fit["data"] if "file" in table], fit["behaviors"])

    def state(self) -> dict[str, Any]:
        job, shown = self.job, self._shown_plan()
        working, fitted = job is not None and job.working, job is not None and bool(job.fits)
        caveats = [] if shown is None else self._needs(shown)
        if shown is not None and self.plan is not None and not shown.is_like(self.plan):
            caveats.insert(0, "The fit has the earlier settings; press Fit for these.")
        return super().state() | {
            "status": self._status(working),
            "working": working,
            "progress": _progress(job) if job is not None else 0,
            "caveats": caveats,
            "downloads": [
                download("ranking", "Ranking (CSV)", fitted),
                download("forecast", "Forecast (CSV)", fitted),
                download("toml", "Scenario (TOML)", self.ready, "mesa-behavior fit repeats it"),
            ],
        }

    def _status(self, working: bool) -> str:
        if (job := self.job) is None:
            return f"Press Fit. A fit on this page may take up to {MOST_MINUTES} minutes."
        if working and not job.rule:
            return "Starting the fit…"
        if working:
            place = f"{job.rules.index(job.rule) + 1} of {len(job.rules)}"
            return f"Fitting rule {place}, {rule_title(job.rule)}: {job.share:.0%}"
        done = f"{len(job.fits)} of {counted(len(job.rules), 'rule')} in {job.seconds:,.0f} s"
        return f"Cancelled, after fitting {done}" if job.cancelled else f"Fitted {done}"


def _progress(job: Job) -> float:
    return (job.rules.index(job.rule) + job.share) / len(job.rules) if job.rule else 0


def _forecasts(job: Job) -> pd.DataFrame:
    """As in the command's forecast.csv."""
    whole = pd.concat({name: fit.predicted for name, fit in job.fits.items()}, names=["model"])
    table = whole[whole["observed"].isna()].drop(columns="observed").reset_index("model")
    if (start := job.plan.start) is not None:
        table.insert(3, "date", pd.Timestamp(start) + pd.to_timedelta(table["time"], unit="D"))
    return table.reset_index(drop=True)
