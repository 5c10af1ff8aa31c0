"""Output files that appear whole or not at all."""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from mesa_behavior.files.options import FilePath, as_path, one_line

_HELD = "the file cannot be replaced, perhaps since another program has it open"


class WrittenElsewhere(PermissionError):
    """The file is as it was, and the result was saved under another name."""


def check_writable(path: FilePath, suffixes: Collection[str] | None = None) -> None:
    """Raise now if `path` could not be written after a long run.

    Parameters
    ----------
    path : str or path
    suffixes : collection of str, optional
        The suffixes allowed, in lower case and with their dot. A device or a pipe needs none.

    Raises
    ------
    ValueError
        If the suffix is not among `suffixes`.
    OSError
        If the folder is missing, the path is a folder, or writing is not permitted.
    """
    given = as_path(path)
    name = one_line(str(path))
    if given.is_dir() or name.endswith(("/", os.sep)):
        raise IsADirectoryError(f"{name}: this is a folder; give a file name in it")
    if _is_stream(given):
        return
    if suffixes is not None and given.suffix.lower() not in suffixes:
        raise ValueError(f"{name}: this format cannot be written; end it in {', '.join(suffixes)}")
    target = Path(os.path.realpath(given))
    if not target.parent.is_dir():
        folder = one_line(str(target.parent))
        raise FileNotFoundError(f"{name}: the folder {folder} does not exist; create it first")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise PermissionError(f"{name}: writing here is not permitted; choose another place")


def check_unlocked(path: FilePath) -> None:
    """Raise now if another program holds the file, as a spreadsheet on Windows does."""
    if (file := as_path(path)).is_file():
        try:
            file.open("r+b").close()
        except PermissionError:
            raise PermissionError(
                one_line(f"{path}: {_HELD}; close it there, or choose another name")
            ) from None


@contextmanager
def atomic_path(path: FilePath, *, rescue: bool = False) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces `path` on success.

    After any exception, Ctrl-C included, `path` is as it was and the temporary file is gone.
    A symbolic link is written through, and a replaced file keeps its permissions. A device or
    a pipe is not replaced: it receives the finished content.

    With `rescue`, content that cannot replace `path` is kept beside it, and `WrittenElsewhere`
    says under which name.
    """
    check_writable(path)
    given = as_path(path)
    if _is_stream(given):
        with tempfile.TemporaryDirectory() as folder:
            temporary = Path(folder, "output" + given.suffix)
            yield temporary
            with temporary.open("rb") as content, given.open("ab") as stream:
                shutil.copyfileobj(content, stream)
        return
    target = Path(os.path.realpath(given))
    temporary = target.with_name(f".{target.stem[:40]}-{secrets.token_hex(6)}{given.suffix}")
    try:
        temporary.touch(exist_ok=False)  # unlike tempfile, this follows the user's umask
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        try:
            temporary.replace(target)
        except OSError as error:
            if not rescue:
                raise
            names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
            spare = temporary.rename(next(name for name in names if not os.path.lexists(name)))
            reason = _HELD if isinstance(error, PermissionError) else error.strerror
            raise WrittenElsewhere(
                one_line(f"{path}: {reason}; the result is in {spare}")
            ) from None
    finally:
        temporary.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    # Under a shell's redirection, /dev/stdout is a link to a regular file that must stay in place.
    descriptor = str(path) in ("/dev/stdout", "/dev/stderr") or str(path.parent) == "/dev/fd"
    return descriptor or (path.exists() and not path.is_file() and not path.is_dir())
