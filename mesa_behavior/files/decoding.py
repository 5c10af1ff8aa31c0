"""Text in any encoding and with any line ends, turned into UTF-8 with line feeds."""

from __future__ import annotations

import codecs
import re

from mesa_behavior.files.options import Notes, Unreadable, option, quoted

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_XML_DECLARATION = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w-]+)""")
# Western words hold an accent or two among plain letters. Anything else is another script,
# UTF-8 mixed with a code page, or the accents of another page landing on cp1252's symbols.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"
    rb"|(?<![A-Za-z\x80-\xff])[\xa1-\xff]{2,}(?![A-Za-z])"
    rb"|[A-Za-z][\x82-\x89\x8b\xa1-\xac\xb3\xb9\xbe][A-Za-z]"
)


def decode(data: bytes, encoding: str | None, notes: Notes) -> tuple[bytes, str]:
    """The text as UTF-8, and the encoding that it had."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _evident_encoding(data)
    if encoding is None and data.isascii():
        encoding = "utf-8"
    elif encoding is None:
        try:
            data.decode()
            encoding = "utf-8"
        except UnicodeDecodeError as error:
            data, encoding = _from_code_page(data, error.start, notes), "cp1252"
    else:
        data = _transcode(data, encoding)
    # Files joined end to end carry a mark at each seam, and old ones end in Ctrl-Z.
    data = data.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (position := data.find(b"\0")) >= 0:
        raise Unreadable(
            f"line {_line_at(data, position)} holds binary data; if the file is text, "
            f"pass {option('encoding')}"
        )
    return data, encoding


def _evident_encoding(data: bytes) -> str | None:
    """UTF-16 shows by its zero bytes, and XML declares its encoding."""
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    declared = _XML_DECLARATION.match(head)
    return declared[1].decode().lower() if declared else None


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeDecodeError as error:
        problem = f"line {_line_at(data, error.start)} is not valid {encoding}"
    except (LookupError, UnicodeError):
        problem = f"the text cannot be read as {encoding}"
    raise Unreadable(f"{problem}; save it as UTF-8, or pass the right {option('encoding')}")


def _from_code_page(data: bytes, position: int, notes: Notes) -> bytes:
    line = _line_at(data, position)
    if b"\0" in data:
        raise Unreadable(f"line {line} holds binary data; give a text, .xlsx or Parquet file")
    if _NOT_WESTERN.search(data) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        raise Unreadable(
            f"line {line} is not UTF-8, and the file does not say what it is; "
            f"pass {option('encoding')}, such as cp1252, cp1251 or gbk"
        )
    start = max(data.rfind(b"\n", 0, position) + 1, position - 15)
    example = data[start : position + 15].splitlines()[0].decode("cp1252")
    notes.warn(
        f"not UTF-8, so read as Western European (cp1252); if {quoted(example)} on line {line} "
        f"is misspelt, pass {option('encoding')}"
    )
    return data.decode("cp1252").encode()


def _line_at(data: bytes, position: int) -> int:
    return (data.count(b"\n", 0, position) or data.count(b"\r", 0, position)) + 1
