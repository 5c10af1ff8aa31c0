"""A table of survey answers, in either of its usual layouts, as checked arrays."""

from __future__ import annotations

import os
import re
import unicodedata
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief
from mesa_behavior.files import Table, read_table
from mesa_behavior.files.options import Notes, Unreadable, listed, naming, option, quoted
from mesa_behavior.files.tables.table import name_key
from mesa_behavior.files.tables.values import MISSING

PAPERS_LOSS = 100.0

_RESPONDENT = "respondent", "respondent id", "participant", "subject", "id"
_PRICE_AT = re.compile(r"price[\s_(]*(\d*[.,]?\d+)\s*(%?)\)?", re.IGNORECASE)
_RISKY = re.compile(r"risky\d*|riskpreference")
_WORDS = {"yes": "1", "true": "1", "no": "0", "false": "0"}


class Answers(NamedTuple):
    """Who answered, and one entry per price and per choice, with the respondent's position."""

    respondents: pd.Index
    priced_by: Array
    probabilities: Array
    relative_prices: Array  # as shares of the loss
    chosen_by: Array
    choices: Array
    notes: list[str]


def read_answers(source: Any, loss: float | None, options: dict[str, Any]) -> Answers:
    if isinstance(source, pd.DataFrame):
        if options:
            raise TypeError(f"{next(iter(options))} is no option for a DataFrame; leave it out")
        frame, table = _as_table(source)
    elif isinstance(source, str | os.PathLike):
        frame, table = None, read_table(source, **options)
    else:
        raise TypeError(f"answers must be a DataFrame or a file's path, not {brief(source)}")
    with naming(table.name):
        return _Reader(table).answers(loss, frame)


def _as_table(frame: pd.DataFrame) -> tuple[pd.DataFrame, Table]:
    """The frame as a file would give it, so that both meet the same checks."""
    rows = frame.index.to_numpy()
    frame = frame.reset_index(
        [name for name in frame.index.names if name is not None and name not in frame]
    )
    cells = [
        pa.array(["" if pd.isna(cell) else str(cell).strip() for cell in column], pa.string())
        for _, column in frame.items()
    ]
    names = [str(name) for name in frame.columns]
    return frame, Table("answers", names, cells, rows, Notes("answers"), row_word="row")


class _Reader:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.used: set[int] = set()

    def answers(self, loss: float | None, frame: pd.DataFrame | None) -> Answers:
        table = self.table
        if not len(table):
            raise Unreadable("there are no answers; add some rows")
        questions = self.questions()
        who, respondents = self.respondents(frame)
        losses = self.losses(loss)
        prices = np.array([self.amounts(column) for column, _ in questions])
        chances = np.array([np.broadcast_to(chance, len(table)) for _, chance in questions])
        for (column, _), price, chance in zip(questions, prices, chances, strict=True):
            given = ~np.isnan(price)
            self.refuse(column, given & np.isnan(chance), "but no probability; fill that in")
            self.refuse(column, given & np.isnan(losses), "but no loss; fill that in")
            # Eq. 37 takes ln(−ln(price / loss)), which neither end has.
            self.refuse(column, price <= 0, "but a price must be above 0; mend or empty it")
            if (dear := price >= losses).any():
                limit = f"{losses[dear.argmax()]:g}"
                problem = f"but a price must be below the loss, {limit}; mend or empty it"
                self.refuse(column, dear, f"{problem}, or give the right loss")
        if not (given := ~np.isnan(prices)).any():
            raise Unreadable("every price is empty; fill some in")

        risky = [i for i, name in enumerate(table.columns) if _RISKY.fullmatch(name_key(name))]
        choices = np.array([self.choices(column) for column in risky]).reshape(-1, len(table))
        chosen = ~np.isnan(choices)
        notes = list(table.notes)
        if skipped := np.count_nonzero(~given & ~np.isnan(chances)):
            notes.append(f"questions left out for want of a price: {skipped:,}")
        keys = pd.Index([name_key(str(name)) for name in respondents])
        if (alike := keys.duplicated(keep=False)).any():
            names = listed(map(str, respondents[alike][keys[alike].argsort()]))
            notes.append(f"names that look alike are taken for different people: {names}")
        if unused := [name for i, name in enumerate(table.columns) if i not in self.used]:
            notes.append(f"columns not used: {listed(unused)}")
        return Answers(
            respondents,
            who[given.nonzero()[1]],
            chances[given],
            (prices / losses)[given],
            who[chosen.nonzero()[1]],
            choices[chosen],
            notes,
        )

    def find(self, *names: str) -> int | None:
        if (name := self.table.find(*names)) is None:
            return None
        self.used.add(column := self.table.index(name))
        return column

    def refuse(self, column: int, wrong: Array, problem: str) -> None:
        if wrong.any():
            raise self.table.complaint(column, int(wrong.argmax()), problem)

    def questions(self) -> list[tuple[int, Any]]:
        """Each column of prices, with the probability of the loss: one, or one per row."""
        price, probability = self.find("price"), self.find("probability")
        if price is not None and probability is not None:
            chances = self.table.numbers(probability + 1, allow_missing=True)
            problem = "but a probability lies between 0 and 1; write 10% as 0.1 or 10%"
            self.refuse(probability, (chances <= 0) | (chances >= 1), problem)
            return [(price, chances)]
        self.used.clear()
        questions = []
        for column, name in enumerate(self.table.columns):
            if match := _PRICE_AT.fullmatch(unicodedata.normalize("NFKC", name)):
                chance = float(match[1].replace(",", ".")) / (100 if match[2] else 1)
                if not 0 < chance < 1:
                    raise Unreadable(
                        f"column {quoted(name)} names no probability between 0 and 1; "
                        "write 10% as 'price 0.1' or 'price 10%'"
                    )
                questions.append((column, chance))
        if not questions:
            raise Unreadable(
                f"the columns are {listed(self.table.columns)}; name them respondent, probability "
                "and price, or give one per question, such as 'price 10%'"
            )
        return questions

    def respondents(self, frame: pd.DataFrame | None) -> tuple[Array, pd.Index]:
        """Each row's respondent, and their names in order of appearance."""
        names: Any = self.table.lines
        if (column := self.find(*_RESPONDENT)) is not None:
            names = np.array(self.table.text(column + 1), object)
            self.refuse(column, names == "", "where a respondent is needed; fill it in")
            names = names if frame is None else frame.iloc[:, column]
        elif self.used:
            raise Unreadable("no column is named 'respondent'; add one that says who answered")
        who, distinct = pd.factorize(names, use_na_sentinel=False)
        return who, pd.Index(distinct, name="respondent", tupleize_cols=False)

    def losses(self, loss: float | None) -> Array:
        if (column := self.find("loss")) is None:
            return np.full(len(self.table), loss or PAPERS_LOSS)
        if loss is not None:
            raise Unreadable(f"a column gives the loss; leave out {option('loss')}")
        losses = self.amounts(column)
        self.refuse(column, losses <= 0, "but a loss must be above 0; write it without a sign")
        return losses

    def amounts(self, column: int) -> Array:
        self.used.add(column)
        # The reader would take 12% for 0.12, which is a valid price and the wrong one.
        percent = np.array([cell.endswith(("%", "％")) for cell in self.table.text(column + 1)])
        self.refuse(column, percent, "where an amount of money is needed; leave out the sign")
        return self.table.numbers(column + 1, allow_missing=True)

    def choices(self, column: int) -> Array:
        self.used.add(column)
        cells = list(self.table.cells)
        words = [_WORDS.get(cell.casefold(), cell) for cell in self.table.text(column + 1)]
        cells[column] = pa.array(words, pa.string())
        problem = "but a choice is 1 or yes if risky, 0 or no if not, or a share between"
        is_word = [word.isalpha() and not re.fullmatch(MISSING, word) for word in words]
        self.refuse(column, np.array(is_word), problem)
        choices = replace(self.table, cells=cells).numbers(column + 1, allow_missing=True)
        self.refuse(column, (choices < 0) | (choices > 1), problem)
        return choices
