"""Errors in a plugin, told with the user's own file and line."""

from __future__ import annotations

import re
import textwrap
import traceback
from pathlib import Path
from types import FrameType

FILES: set[str] = set()
"""The files of the plugins that this process has loaded, or was sent."""


def as_typed(file: str) -> str:
    path = Path(file)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _file_of(frame: FrameType) -> str:
    """Code that was sent to a worker has lost the name of its file, which its module still has."""
    return str(frame.f_globals.get("__file__") or frame.f_code.co_filename)


def place_of(error: BaseException | None) -> str | None:
    """The innermost line of a plugin that led to this error, or to one that it rewords."""
    place = None
    while error is not None:
        lines = [(_file_of(frame), n) for frame, n in traceback.walk_tb(error.__traceback__)]
        # The compiler names the line of a kernel in its message.
        lines += re.findall(r'File "(.+?)", line (\d+)', str(error))[:1]
        if isinstance(error, SyntaxError):
            lines.append((error.filename or "", error.lineno or 1))
        for file, line in lines:
            if file in FILES or str(Path(file).absolute()) in FILES:
                place = f"{as_typed(file)}, line {line}"
        error = error.__cause__ or error.__context__
    return place


def described(error: BaseException) -> str:
    """An error's type and message, after its place in a plugin if it has one."""
    message = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"
    place = place_of(error)
    # The compiler goes on for pages, and its first lines say what is wrong.
    return message if place is None else f"{place}: {textwrap.shorten(message, 240)}"


def on_loading(error: BaseException, source: object) -> str:
    """While a module is imported, its file is not yet known to be a plugin's."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__)]
    files += [error.filename or ""] if isinstance(error, SyntaxError) else []
    last = str(source).rpartition(".")[2]
    folder = source.parent if isinstance(source, Path) else None
    FILES.update(
        file
        for file in files
        if Path(file).parent == folder or last in (Path(file).stem, Path(file).parent.name)
    )
    return described(error) if place_of(error) else f"{source}: {described(error)}"
