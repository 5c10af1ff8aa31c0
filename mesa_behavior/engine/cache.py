"""Machine code on disk: one file per content hash, with a checksum, and no index.

A file appears whole or not at all, and its name fixes what it holds. So processes need no lock,
checkouts can share a folder, and a file that is missing or damaged is only compiled again.
"""

from __future__ import annotations

import hashlib
import io
import itertools
import logging
import os
import pickle
import re
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core import config, types
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import NumbaPickler
from numba.misc.appdirs import AppDirs

from mesa_behavior.engine.content_hash import ContentHash, Hashed, Uncacheable, digest

FORMAT = 2  # of the files, and of the way in which jit.py compiles
MOST_BYTES = 256 * 2**20  # in a folder; beyond it, the files unused for longest go
_OUR_FILE = re.compile(r"[0-9a-f]{64}\.nbc(\.[0-9a-f]{16})?")
_saves = itertools.count()
_log = logging.getLogger("mesa_behavior")


def folders() -> list[Path]:
    """Where files go. A container carries the first default, and checkouts share the second."""
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "mesa-behavior")]
    of_user = AppDirs(appname="mesa-behavior", appauthor=False).user_cache_dir
    return [Path(__file__).parent / "__pycache__" / "kernels", Path(of_user, "kernels")]


def read(key: str) -> bytes | None:
    for folder in folders():
        file = folder / f"{key}.nbc"
        with suppress(OSError):
            content = file.read_bytes()
            if content[:32] == _checksum(key, content[32:]):
                with suppress(OSError):
                    os.utime(file)  # marks it as in use
                return content[32:]
    return None


def write(key: str, payload: bytes) -> None:
    """Keep `payload` in each folder that will take it."""
    due = next(_saves) % 64 == 0
    for folder in folders():
        partial = folder / f"{key}.nbc.{secrets.token_hex(8)}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if due:
                prune(folder)
            partial.write_bytes(_checksum(key, payload) + payload)
            partial.replace(folder / f"{key}.nbc")
        except OSError as error:
            _log.debug("A kernel was not saved in %s: %s", folder, error)
        finally:
            with suppress(OSError):
                partial.unlink()


def prune(folder: Path) -> None:
    files = []
    for file in folder.iterdir():
        if _OUR_FILE.fullmatch(file.name):
            with suppress(OSError):  # another process may be pruning too
                status = file.stat()
                files.append((status.st_mtime, status.st_size, file))
    kept = 0
    for _, size, file in sorted(files, reverse=True):
        kept += size
        if kept > MOST_BYTES:
            with suppress(OSError):
                file.unlink()


def _checksum(key: str, payload: bytes) -> bytes:
    """It covers the key, so that a sound file under another's name counts as damaged."""
    return hashlib.sha256(key.encode() + payload).digest()


class KernelCache(NullCache):
    """Stands in for numba's cache of one function. numba calls it under its compiler lock."""

    def __init__(self, kernel: Hashed) -> None:
        self._kernel = kernel
        self._compiling: dict[Any, str] = {}  # the key of each signature that was not found

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            key, content = self._key(signature)
        except Uncacheable as reason:
            _log.debug("%s is not cached: %s", self._kernel.py_func.__qualname__, reason)
        else:
            if payload := read(key):
                # Only hashing needs a symbol from numba's implementations, which are slow to load.
                if b"_numba_hashsecret" in payload:
                    context.refresh()
                rtsys.initialize(context)
                with suppress(ImportError, AttributeError):  # it names a module that has gone
                    parts = _Unpickler(payload, content.kernels).load()
                    return CompileResult._rebuild(context, *parts)
            self._compiling[signature] = key
        # numba tells namesakes apart by a counter that starts at 1 in every process. Two of them
        # from different processes could get one symbol, and the linker would run either for both.
        FunctionIdentity._unique_ids = itertools.count(secrets.randbits(62))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        expected = self._compiling.pop(signature, None)
        if expected is None or compiled.lifted or compiled.library.has_dynamic_globals:
            return
        try:
            key, content = self._key(signature)
            if key != expected:
                raise Uncacheable("a value changed while it was compiled")
            content.check_extensions()
            payload = io.BytesIO()
            _Pickler(payload, content.kernels).dump(compiled._replace(type_annotation="")._reduce())
        except (Uncacheable, pickle.PicklingError, TypeError) as reason:
            _log.debug("%s is not cached: %s", self._kernel.py_func.__qualname__, reason)
        else:
            write(key, payload.getvalue())

    def _key(self, signature: Any) -> tuple[str, ContentHash]:
        content = self._kernel.freeze()
        return digest((FORMAT, self._kernel.frozen_hash, content.describe(signature))), content


class _Pickler(NumbaPickler):
    """A kernel that is an argument of another is saved as its place among those reached."""

    def __init__(self, file: io.BytesIO, kernels: list[Hashed]) -> None:
        super().__init__(file, protocol=4)
        self._kernels = kernels

    def persistent_id(self, value: Any) -> int | None:
        if not isinstance(value, types.Dispatcher):
            return None
        if value.dispatcher not in self._kernels:
            raise Uncacheable("it returns a function")
        return self._kernels.index(value.dispatcher)


class _Unpickler(pickle.Unpickler):
    def __init__(self, payload: bytes, kernels: list[Hashed]) -> None:
        super().__init__(io.BytesIO(payload))
        self._kernels = kernels

    def persistent_load(self, place: int) -> Any:
        return types.Dispatcher(self._kernels[place])
