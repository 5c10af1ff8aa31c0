"""Compressed files and archives, unpacked in memory within the size limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import pyarrow as pa

from mesa_behavior.files.limits import require_size
from mesa_behavior.files.options import Notes, Unreadable, cause, listed, option, quoted

MAX_LAYERS = 3  # as in a gzipped file inside a .tar.gz

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar[\0 ][0 ][0\0]",
}
_DECOMPRESSORS: dict[str, Callable[[io.BytesIO], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "Zstandard": lambda stream: pa.CompressedInputStream(stream, "zstd"),
}
_SYSTEM_FILE = re.compile(r"(?i)(.*/)?(__MACOSX/.*|\.[^/]*|thumbs\.db|desktop\.ini|~\$[^/]*)")
# KONECT keeps a network in out.NAME, and describes it in meta.NAME and ent.NAME.
_DOCUMENT = re.compile(
    r"(?i)(read_?me|licen[cs]e|copying|citation|meta\.|ent\.).*|.*\.(md|rst|html?|pdf|bib|png|jpg)"
)


def unpack(data: bytes, name: str, member: str | None, notes: Notes) -> tuple[bytes, str]:
    """The content inside any wrappers, and the name that it has there."""
    packed, layers = len(data), 0
    while kind := _wrapper(data):
        if (layers := layers + 1) > MAX_LAYERS:
            raise Unreadable(f"the file is packed over {MAX_LAYERS} times; unpack it first")
        try:
            if kind in _DECOMPRESSORS:
                data = read_within_limits(_DECOMPRESSORS[kind](io.BytesIO(data)), packed)
                name = re.sub(r"(?i)\.(gz|bz2|xz|zst)$", "", name)
                continue
            members = _zip_members(data) if kind == "zip" else _tar_members(data)
            if kind == "zip" and any(entry.startswith("xl/") for entry in members):
                break  # a workbook
            if "content.xml" in members or "word/document.xml" in members:
                raise Unreadable("the file is an office document but no .xlsx; save it as .xlsx")
            if "format.npy" in members and "shape.npy" in members:
                raise Unreadable("the file is a sparse matrix; save it with scipy.io.mmwrite")
            name, member = _choose(list(members), member, notes), None
            data = read_within_limits(members[name](), packed)
        except Unreadable:
            raise
        except Exception as error:  # each library has errors of its own, and lets out others
            raise Unreadable(
                f"the {kind} data is damaged ({cause(error)}); copy it again"
            ) from None
    if member is not None:
        raise Unreadable(f"{option('member')} has no meaning outside an archive; leave it out")
    return data, PurePosixPath(name).name


def read_within_limits(stream: Any, packed: int | None = None) -> bytes:
    """Read in pieces, since neither a pipe nor an archive states a size that can be trusted."""
    content = io.BytesIO()
    while piece := stream.read(1 << 24):
        content.write(piece)
        require_size(content.tell(), packed=packed)
    return content.getvalue()


def _wrapper(data: bytes) -> str | None:
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, data)), None)


def _zip_members(data: bytes) -> dict[str, Callable[[], Any]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    for entry in archive.infolist():
        if entry.flag_bits & 1:
            raise Unreadable("the zip archive has a password; unpack it first")
        # zipfile unpacks the other methods without a bound on the memory.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Unreadable("the zip archive uses a method other than deflate; unpack it first")
    return {
        entry.filename.replace("\\", "/"): partial(archive.open, entry)
        for entry in archive.infolist()
        if not entry.is_dir()
    }


def _tar_members(data: bytes) -> dict[str, Callable[[], Any]]:
    archive = tarfile.TarFile(fileobj=io.BytesIO(data))
    return {entry.name: partial(archive.extractfile, entry) for entry in archive if entry.isfile()}


def _choose(names: list[str], member: str | None, notes: Notes) -> str:
    """The file that the user named, or else the only one that can hold data."""
    names = [name for name in names if not _SYSTEM_FILE.fullmatch(name)]
    if not names:
        raise Unreadable("the archive holds no file; give one that holds data")
    paths = {name: PurePosixPath(name) for name in names}
    if member is not None:
        found = [name for name in names if member == name] or [
            name for name, path in paths.items() if member in (str(path), path.name, path.stem)
        ]
        if not found:
            raise Unreadable(f"the archive has no {quoted(member)}; choose from {listed(names)}")
    else:
        # Beside karate.gml, karate.txt describes it.
        described = {path.with_suffix(".txt") for path in paths.values() if path.suffix == ".gml"}
        found = [
            name
            for name, path in paths.items()
            if not _DOCUMENT.fullmatch(path.name) and path not in described
        ] or names
    if len(found) > 1:
        raise Unreadable(
            f"the archive holds several files ({listed(found)}); pass {option('member')}"
        )
    notes.append(f"{quoted(found[0], 80)} is read from the archive")
    return found[0]
