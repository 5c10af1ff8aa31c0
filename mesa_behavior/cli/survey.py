"""The `survey` command."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mesa_behavior.cli import network as reading
from mesa_behavior.cli import options, outputs

if TYPE_CHECKING:
    from mesa_behavior.papers.prospect import Survey


def survey(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Answers (text, .xlsx, Parquet) in the columns respondent, probability, price "
            "and, optionally, risky; or one row per respondent, in columns like 'price 10%'.",
        ),
    ],
    loss: Annotated[
        float | None,
        typer.Option(
            metavar="AMOUNT",
            help="The loss insured against. By default the column loss, or else 100.",
            show_default=False,
        ),
    ] = None,
    value_curvature: Annotated[
        float, typer.Option(metavar="NUMBER", help="σ of the value function, for everyone.")
    ] = 0.65,
    groups: Annotated[int, typer.Option(metavar="N", help="Groups to form by α.")] = 5,
    out: options.Out = None,
    as_json: options.AsJson = False,
    header: reading.HeaderFlag = None,
    separator: reading.SeparatorFlag = None,
    decimal: reading.DecimalFlag = None,
    encoding: reading.EncodingFlag = None,
    sheet: reading.SheetFlag = None,
    skip: reading.SkipFlag = 0,
    member: reading.MemberFlag = None,
) -> None:
    """Estimate people's probability weighting from insurance prices, and relate it to risk taking.

    --out and --json give each respondent's values.
    """
    from mesa_behavior.papers.prospect import analyze_survey

    outputs.check_outputs([out], None)
    if out is not None and out.exists() and file.exists() and out.samefile(file):
        raise ValueError("--out would overwrite the answers; choose another file")
    how_to_read = reading.reader_options(
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        skip=skip,
        member=member,
    )
    result = analyze_survey(
        file, loss=loss, value_curvature=value_curvature, groups=groups, **how_to_read
    )
    written = outputs.write_outputs({out: result.respondents})
    if as_json:
        typer.echo(json.dumps(_report(result), indent=2))
    else:
        typer.echo(_readable(result, file) + written)


def _report(result: Survey) -> dict[str, Any]:
    def plain(value: Any) -> Any:  # JSON has no NaN
        if isinstance(value, dict):
            return {name: plain(entry) for name, entry in value.items()}
        return None if isinstance(value, float) and math.isnan(value) else value

    return {
        "pearson": plain(result.pearson._asdict()),
        "spearman": plain(result.spearman._asdict()),
        "group_spearman": plain(result.group_spearman),
        "groups": list(map(plain, result.groups.reset_index().to_dict("records"))),
        "respondents": list(map(plain, result.respondents.reset_index().to_dict("records"))),
        "notes": list(result.notes),
    }


def _readable(result: Survey, file: Path) -> str:
    from mesa_behavior.files.options import one_line

    people = result.respondents
    lines = [
        f"{file}: {len(people):,} respondents, {people['prices'].sum():,} prices, "
        f"{people['choices'].sum():,} choices"
    ]
    for name, label in (
        ("probability_weighting", "probability weighting α"),
        ("risk_preference", "risk preference I_x"),
    ):
        if len(values := people[name].dropna()):
            low, median, high = values.quantile([0.25, 0.5, 0.75])
            lines.append(
                f"  {label:<25}mean {values.mean():.3f}, median {median:.3f}, "
                f"middle half {low:.3f} to {high:.3f}"
            )
    if not people["choices"].any():
        lines += ["", "There are no choices (a column named risky) to relate α to."]
    elif math.isnan(result.pearson.coefficient):
        lines += ["", "A correlation needs three or more respondents, who differ in α and in I_x."]
    else:
        lines += ["", f"α against I_x, over {result.groups['respondents'].sum():,} respondents:"]
        for label, (coefficient, p) in ("Pearson", result.pearson), ("Spearman", result.spearman):
            level = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
            lines.append(f"  {label:<25}{coefficient:.3f} ({level})")
        if not math.isnan(result.group_spearman):
            lines.append(f"  {'Spearman, group means':<25}{result.group_spearman:.3f}")
        table = result.groups.reset_index().to_string(index=False, float_format="%.3f")
        lines += ["", *table.splitlines()]
    lines += [f"Note: {note}" for note in result.notes]
    return "\n".join(map(one_line, lines))
