"""The process in which a page's fit runs, so that it slows no tab and can be stopped at once.

It takes its task as a line of JSON, and answers with one for each piece of news.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
import tomllib
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

Tell = Callable[..., None]


def fit_each_rule(task: Mapping[str, Any], tell: Tell) -> None:
    """What `mesa-behavior fit` does, one rule after another."""
    from mesa_behavior import fitting
    from mesa_behavior.fitting.from_scenario import fits_by_rule
    from mesa_behavior.fitting.ranking import rank_with_attack_rates
    from mesa_behavior.fitting.result import problem_of
    from mesa_behavior.scenarios import Scenario

    def report(name: str, done: int, total: int | None) -> None:
        tell(rule=name, share=min(1, done / total) if total else 0)

    fits: dict[str, fitting.Fit] = {}
    scenario = Scenario(tomllib.loads(task["toml"]), task["folder"], plugins=task["plugins"])
    for name, keywords in fits_by_rule(scenario).items():
        report(name, 0, None)
        try:
            fit = fitting.fit(**keywords, workers=1, progress=partial(report, name))
            steps = task["ahead"] or 4 * problem_of(fit).windows[0].period
            predicted = fit.predict(steps, past=True).drop(columns="date", errors="ignore")
        except (TypeError, ValueError) as error:
            tell(failed=name, reason=str(error))
            continue
        fits[name] = fit
        tables = {"predicted": predicted, "parameters": fit.summary().reset_index()}
        tables["ranking"] = rank_with_attack_rates(fits).reset_index()
        tell(fitted=name, **{key: table.to_dict("list") for key, table in tables.items()})


def main() -> None:
    task = json.loads(sys.stdin.readline())
    pipe, sys.stdout = sys.stdout, sys.stderr  # a modeler's own rule may print

    def tell(**news: Any) -> None:
        print(json.dumps(news), file=pipe, flush=True)

    def end_with_the_server() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=end_with_the_server, daemon=True).start()
    with contextlib.suppress(AttributeError, OSError):
        os.nice(5)
    warnings.filterwarnings("ignore", ".* encountered in ")  # NumPy's, at the far ends of priors
    warnings.showwarning = lambda message, *_, **__: tell(warning=str(message))
    try:
        fit_each_rule(task, tell)
    except Exception as error:  # a modeler's own rule may raise anything
        from mesa_behavior.viz.app.notices import message_of

        tell(error=message_of(error, of_input=True))


if __name__ == "__main__":
    main()
