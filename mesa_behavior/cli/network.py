"""The `network` command, and the reader flags that other commands share with it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(*names: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)


SourceFlag = Annotated[
    str | None,
    _flag(
        "--source",
        metavar="COLUMN",
        help="First column of ids: a name, a position from 1, or several with commas.",
    ),
]
TargetFlag = Annotated[
    str | None, _flag("--target", metavar="COLUMN", help="Second column of ids.")
]
WeightFlag = Annotated[str | None, _flag("--weight", metavar="COLUMN", help="Column of weights.")]
UnweightedFlag = Annotated[bool, _flag("--unweighted", help="Leave the file's weights out.")]
TimeFlag = Annotated[str | None, _flag("--time", metavar="COLUMN", help="Column of times.")]
HeaderFlag = Annotated[
    bool | None, _flag("--header/--no-header", help="Whether the first row names the columns.")
]
SeparatorFlag = Annotated[
    str | None, _flag("--separator", metavar="MARK", help="One character, 'tab' or 'space'.")
]
DecimalFlag = Annotated[str | None, _flag("--decimal", metavar="MARK", help="'.' or ','.")]
EncodingFlag = Annotated[
    str | None, _flag("--encoding", metavar="NAME", help="Text encoding, such as cp1251.")
]
SheetFlag = Annotated[
    str | None,
    _flag("--sheet", metavar="SHEET", help="Sheet of a workbook: a name, or a position from 1."),
]
SkipFlag = Annotated[int, _flag("--skip", metavar="LINES", help="Lines to leave out at the top.")]
MemberFlag = Annotated[
    str | None, _flag("--member", metavar="NAME", help="The file to read in an archive.")
]
MissingFlag = Annotated[
    list[str] | None,
    _flag(
        "--missing", metavar="VALUE", help="Stands for nobody or no value, as -1 may. Repeatable."
    ),
]
LayoutFlag = Annotated[
    str | None, _flag("--layout", metavar="KIND", help="edges, matrix, neighbors or two-mode.")
]
LabelFlag = Annotated[
    str | None, _flag("--label", metavar="NAME", help="The attribute that names a graph's nodes.")
]
DatesFlag = Annotated[
    str | None,
    _flag(
        "--dates",
        metavar="KIND",
        help="day-first, month-first, iso-weeks, mmwr-weeks or spreadsheet.",
    ),
]


def reader_options(*, unweighted: bool = False, **flags: Any) -> dict[str, Any]:
    """The flags that were given, as keywords for the readers."""
    if unweighted:
        if flags.get("weight") is not None:
            raise ValueError("--weight and --unweighted contradict each other; give one")
        flags["weight"] = False
    if markers := flags.pop("missing", None):
        flags["missing"] = [marker for given in markers for marker in given.split(",")]
    if not flags.get("skip"):
        flags.pop("skip", None)
    return {name: value for name, value in flags.items() if value is not None}


def network(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table of edges or contacts, an adjacency matrix, or a graph format.",
        ),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
    source: SourceFlag = None,
    target: TargetFlag = None,
    weight: WeightFlag = None,
    unweighted: UnweightedFlag = False,
    time: TimeFlag = None,
    header: HeaderFlag = None,
    separator: SeparatorFlag = None,
    decimal: DecimalFlag = None,
    encoding: EncodingFlag = None,
    sheet: SheetFlag = None,
    skip: SkipFlag = 0,
    member: MemberFlag = None,
    missing: MissingFlag = None,
    layout: LayoutFlag = None,
    label: LabelFlag = None,
) -> None:
    """Say how a network file is read, and what is merged or dropped."""
    from mesa_behavior.files import describe_network

    options = reader_options(
        source=source,
        target=target,
        weight=weight,
        unweighted=unweighted,
        time=time,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        skip=skip,
        member=member,
        missing=missing,
        layout=layout,
        label=label,
    )
    report = describe_network(file, **options)
    typer.echo(json.dumps(report, indent=2) if as_json else _readable(report))


def _readable(report: dict[str, Any]) -> str:
    """Plain text, since a file's own words must reach neither Rich nor the terminal as codes."""
    from mesa_behavior.files.options import one_line

    separator = report["separator"]
    facts = {
        "format": report["format"],
        "sheet": report["sheet"],
        "encoding": report["encoding"],
        "separator": separator and {" ": "space", "\t": "tab"}.get(separator, repr(separator)),
        "header": {True: "yes", False: "no", None: None}[report["header"]],
        **report["columns"],
        "unused columns": ", ".join(report["unused_columns"]) or None,
        "node attributes": ", ".join(report["node_attributes"]) or None,
        "rows read": f"{report['rows']:,}",
        "lines skipped": f"{report['lines_skipped']:,}",
        "repeated pairs merged": f"{report['repeated_pairs_merged']:,}",
        "self-loops dropped": f"{report['self_loops_dropped']:,}",
        "rows left out": f"{report['rows_left_out']:,}" if report["rows_left_out"] else None,
        "nodes without edges": f"{report['isolated_nodes']:,}",
    }
    kind = "weighted" if report["weighted"] else "unweighted"
    lines = [f"{report['file']}: {report['nodes']:,} nodes, {report['edges']:,} edges, {kind}"]
    lines += [f"  {name:<23}{value}" for name, value in facts.items() if value is not None]
    lines += [f"  ({note})" for note in report["notes"] if note not in report["warnings"]]
    lines += [f"Note: {warning}" for warning in report["warnings"]]
    return "\n".join(map(one_line, lines))
