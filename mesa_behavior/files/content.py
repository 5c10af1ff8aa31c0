"""A file's bytes, within the size limits, and its format as told by those bytes."""

from __future__ import annotations

import re
from dataclasses import dataclass
from xml.parsers import expat

from mesa_behavior.files.archives import read_within_limits, unpack
from mesa_behavior.files.decoding import decode
from mesa_behavior.files.limits import require_size
from mesa_behavior.files.options import FilePath, Notes, Options, Unreadable, as_path, one_line

_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or .csv",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it first",
    rb"RD[XA][23]\n|X\n\0\0\0": "R's own format; save the table with write.csv",
    rb"MATLAB \d\.\d MAT": "MATLAB's own format; save the table with writematrix",
    rb"\x80[\x02-\x05][\x95c}\]]": "a pickle, which could run code; save the table as .csv",
    rb"%PDF-": "a PDF document; save the table as .csv",
}
_UNSUPPORTED_TEXT = {
    rb"(?i)\s*<(!doctype html|html)": "a web page; download the data file itself",
    rb"version https://git-lfs": "a Git LFS pointer; download the data file itself",
    rb"(?i)\s*(strict\s+)?(di)?graph\b[^\n{]{0,200}\{\s": "in DOT format; save it as an edge list",
}
GML_START = (
    rb'(?m)^[ \t]*(?:[A-Za-z]\w{0,40}[ \t]+(?:"[^"\n]{0,500}"|[\d.]+)[ \t]+){0,5}graph\s{0,200}\['
)
_TEXT_FORMATS = {
    "matrix-market": rb"(?i)\A\s*+.{0,10}%\s*MatrixMarket",
    "gexf": rb"(?s)\A\s*+(?=<).{0,2000}?<gexf\b",
    "graphml": rb"\A\s*<(\?xml|!--|!DOCTYPE|graphml)",
    "json": rb'\A\s*\{\s*"',
    "json-rows": rb'\A\s*\[\s*(\{\s*"|\[)',
    "pajek": rb"(?i)\A(%.*\n|\s)*+\*(vertices|network)\s",
    "gml": GML_START,
}


@dataclass
class Content:
    """What a file holds once it is unpacked. Text is UTF-8 with line feeds."""

    data: bytes
    format: str
    name: str  # without folders, and inside any archive
    notes: Notes
    encoding: str | None = None


def load(path: FilePath, options: Options) -> Content:
    notes, file = Notes(str(path)), as_path(path)
    try:
        with file.open("rb") as stream:
            require_size(file.stat().st_size)
            data = read_within_limits(stream)
    except FileNotFoundError:
        raise FileNotFoundError(one_line(f"{file}: no such file; check the path")) from None
    except OSError as error:
        reason = "this is a folder; give a file in it" if file.is_dir() else error.strerror
        raise type(error)(one_line(f"{file}: cannot be read: {reason}")) from None
    data, name = unpack(data, file.name, options.member, notes)
    if not data:
        raise Unreadable("the file is empty; give one that holds data")
    _refuse(data, _UNSUPPORTED)
    if kind := _binary_format(data):
        return Content(data, kind, name, notes)
    options.refuse("a text file", "sheet")
    data, encoding = decode(data, options.encoding, notes)
    return Content(data, _text_format(data), name, notes, encoding)


def _binary_format(data: bytes) -> str | None:
    if data.startswith(b"PK\x03\x04"):
        return "xlsx"
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    # PAR1 alone could be somebody's id.
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1000]):
        return "parquet"
    return None


def _text_format(text: bytes) -> str:
    head = text[:65_536]
    _refuse(head, _UNSUPPORTED_TEXT)
    return next((kind for kind, start in _TEXT_FORMATS.items() if re.search(start, head)), "text")


def _refuse(data: bytes, signatures: dict[bytes, str]) -> None:
    for signature, description in signatures.items():
        if re.match(signature, data):
            raise Unreadable(f"the file is {description}")


def guarded_xml_parser(encoding: str | None = None) -> expat.XMLParserType:
    """A parser that refuses entities, through which a few bytes can grow into gigabytes."""

    def refuse(*_: object) -> None:
        raise Unreadable(
            f"line {parser.CurrentLineNumber} declares an XML entity, which is not allowed; "
            "save the file without its DOCTYPE"
        )

    parser = expat.ParserCreate(encoding)
    parser.EntityDeclHandler = refuse
    return parser
