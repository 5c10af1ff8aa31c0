"""A file's bytes, within the size limits, and its format as told by those bytes."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from pathlib import Path
from typing import IO
from xml.parsers import expat

from mesa_behavior.files.limits import require_size
from mesa_behavior.files.options import Unreadable, cause, one_line

_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or .csv",
    rb"BZh\d1AY&SY": "compressed with bzip2; unpack it first",
    rb"\xfd7zXZ": "compressed with xz; unpack it first",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    rb"\x1f\x8b": "compressed twice; unpack it first",
    rb"(?s).{257}ustar[\0 ][0 ][0\0]": "a tar archive; unpack it and give the file inside",
    rb"%PDF-": "a PDF document; save the table as .csv",
}
_UNSUPPORTED_TEXT = {
    rb"(?i)\s*<(!doctype html|html)": "a web page; download the data file itself",
    rb"version https://git-lfs": "a Git LFS pointer; download the data file itself",
    rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': "JSON; save it as an edge list or a .csv table",
    rb"(?i)(%.*\n|\s)*\*(vertices|network)\s": "in Pajek format; save it as an edge list",
    rb"(?i)\s*(strict\s+)?(di)?graph\b[^\n{]{0,200}\{\s": "in DOT format; save it as an edge list",
}


def load(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip."""
    try:
        with path.open("rb") as stream:
            require_size(path.stat().st_size)
            data = _read_within_limits(stream)
    except FileNotFoundError:
        raise FileNotFoundError(one_line(f"{path}: no such file; check the path")) from None
    except OSError as error:
        reason = "this is a folder; give a file in it" if path.is_dir() else error.strerror
        raise type(error)(one_line(f"{path}: cannot be read: {reason}")) from None
    if data.startswith(b"\x1f\x8b"):
        try:
            data = _read_within_limits(gzip.GzipFile(fileobj=io.BytesIO(data)), len(data))
        except (OSError, EOFError, zlib.error) as error:
            raise Unreadable(f"the gzip data is damaged ({cause(error)}); copy it again") from None
    if not data:
        raise Unreadable("the file is empty; give one that holds data")
    _refuse(data, _UNSUPPORTED)
    return data


def _read_within_limits(stream: IO[bytes] | gzip.GzipFile, packed: int | None = None) -> bytes:
    """Read in pieces, since neither a pipe nor gzip states a size that can be trusted."""
    content = io.BytesIO()
    while piece := stream.read(1 << 24):
        content.write(piece)
        require_size(content.tell(), packed=packed)
    return content.getvalue()


def binary_format(data: bytes) -> str | None:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "xlsx"
    # PAR1 alone could be somebody's id.
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\0" in data[:1000]):
        return "parquet"
    return None


def text_format(text: bytes) -> str:
    head = text[:65_536]
    _refuse(head, _UNSUPPORTED_TEXT)
    if re.match(rb"(?i)\s*.{0,10}%\s*MatrixMarket", head):
        return "matrix-market"
    if re.match(rb"\s*<(\?xml|!--|!DOCTYPE|graphml|gexf)", head):
        return "graphml"
    if re.search(rb"(?m)^[ \t]*graph\s{0,200}\[", head):
        return "gml"
    return "text"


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
