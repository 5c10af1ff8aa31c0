"""A fit under way in its own process, and what has come of it so far."""

from __future__ import annotations

import contextlib
import json
import os
import re
import subprocess
import sys
import threading
import time
from typing import Any, NamedTuple

import pandas as pd

from mesa_behavior.scenarios import catalog
from mesa_behavior.scenarios.plugins import sources_of
from mesa_behavior.viz.app.fit import worker
from mesa_behavior.viz.app.fit.form import Plan
from mesa_behavior.viz.app.settings.words import parameter_title, rule_title

MOST_MINUTES = 10
MOST_AT_ONCE = 2  # over all tabs

_DOTTED = re.compile(r"\b(?:behavior|disease)(?:\.\w+)+|\binitial_infected\b")
_places = threading.BoundedSemaphore(MOST_AT_ONCE)


class Fitted(NamedTuple):
    predicted: pd.DataFrame  # the fit, and then the forecast, where nothing is `observed`
    parameters: pd.DataFrame


class Job:
    """It starts at once. A thread takes in the news, and replaces attributes whole."""

    def __init__(self, plan: Plan, seconds: float = 60 * MOST_MINUTES) -> None:
        self.plan = plan
        self.rules: list[str] = plan.scenario.data["fit"]["behaviors"]
        self.rule, self.share = "", 0.0  # which rule is being fitted, and how far that is
        self.fits: dict[str, Fitted] = {}  # the best supported first
        self.ranking = pd.DataFrame()
        self.warnings: list[str] = []
        self.problem, self.cancelled, self.seconds = "", False, 0.0
        if not _places.acquire(blocking=False):
            raise ValueError(
                f"the app runs {MOST_AT_ONCE} fits at a time, and other tabs have those; "
                "wait for one, or cancel it"
            )
        try:
            self._process = subprocess.Popen(
                # Without -P, a file in the server's folder could stand in for a library.
                [sys.executable, "-P", "-m", worker.__name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                start_new_session=True,  # Ctrl-C is the server's, and this ends with it
            )
        except BaseException:
            _places.release()
            raise
        self._limit = threading.Timer(seconds, self._run_out)
        self._listener = threading.Thread(target=self._listen)
        for thread in self._limit, self._listener:
            thread.daemon = True
            thread.start()

    @property
    def working(self) -> bool:
        return self._listener.is_alive()

    def wait(self) -> None:
        self._listener.join()

    def cancel(self) -> None:
        """Stop now. The rules that are done stay."""
        if self.working:
            self.cancelled = True
            self._process.kill()
            self.wait()

    def _run_out(self) -> None:
        self.problem = (
            f"the fit was stopped at a page's limit of {MOST_MINUTES} minutes; choose fewer rules "
            "or live points, or download the scenario and use mesa-behavior fit"
        )
        self._process.kill()

    def _listen(self) -> None:
        scenario, began = self.plan.scenario, time.monotonic()
        task = {
            "toml": scenario.to_toml(),
            "folder": str(scenario.folder),
            "ahead": self.plan.ahead,
            "plugins": sources_of(catalog.plugged()),
        }
        try:
            with contextlib.suppress(BrokenPipeError), self._process as process:
                print(json.dumps(task), file=process.stdin, flush=True)
                for line in process.stdout or ():
                    with contextlib.suppress(json.JSONDecodeError):  # cut short by Cancel
                        self._hear(json.loads(line))
                process.wait()  # before its input is closed, which would end it
            if self._process.wait() and not (self.cancelled or self.problem):
                self.problem = "the fit ended early; the terminal may say why"
        finally:
            self.seconds = time.monotonic() - began
            self._limit.cancel()
            _places.release()

    def _hear(self, news: dict[str, Any]) -> None:
        if "rule" in news:
            self.rule, self.share = news["rule"], news["share"]
        elif "fitted" in news:
            tables = (pd.DataFrame(news[name]) for name in Fitted._fields)
            fits = self.fits | {news["fitted"]: Fitted(*tables)}
            self.ranking = pd.DataFrame(news["ranking"])
            self.fits = {name: fits[name] for name in self.ranking["model"]}
        elif "failed" in news:
            self.problem = f"{rule_title(news['failed'])} could not be fitted: {news['reason']}"
        elif "error" in news:
            self.problem = news["error"]
        elif self.rule:  # the page has already shown what reading the file warns of
            text = _DOTTED.sub(lambda name: f"“{parameter_title(name[0])}”", news["warning"])
            warning = f"{rule_title(self.rule)}: {text}"
            self.warnings = list(dict.fromkeys([*self.warnings, warning]))
