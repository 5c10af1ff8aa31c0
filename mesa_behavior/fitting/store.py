"""A folder that holds one fit.

`fit.json` has the settings, and the result once there is one. Until then, `likelihoods.bin` grows
by sixteen bytes for each run of the model: the point's name and its log likelihood.
"""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

import mesa_behavior
from mesa_behavior.experiments.fingerprint import digest, first_difference
from mesa_behavior.files.atomic import atomic_path
from mesa_behavior.files.options import FilePath
from mesa_behavior.fitting.result import Record

FORMAT = 1

_ENTRY = np.dtype([("point", "<u8"), ("log_likelihood", "<f8")])


class FitStore:
    """Opens a store, or a place for one. Nothing is written before `begin`."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser()
        self._path, self._journal = self.folder / "fit.json", self.folder / "likelihoods.bin"
        self._content: dict[str, Any] = {}
        if self._path.exists():
            self._content = self._read()
        elif self.folder.is_file():
            raise NotADirectoryError(f"{self.folder}: this is a file, and a store is a folder")
        elif any(not path.name.startswith(".") for path in self.folder.glob("*")):
            raise ValueError(
                f"{self.folder} is not the store of one fit, and not empty; choose a new folder"
            )

    def _read(self) -> dict[str, Any]:
        try:
            content = json.loads(self._path.read_bytes())
        except (ValueError, RecursionError):
            content = None
        version = content.get("format") if isinstance(content, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"{self.folder} has format {version}, and this release reads up to {FORMAT}; "
                "upgrade mesa-behavior"
            )
        if version != FORMAT or content.pop("checksum", None) != digest(content):
            raise ValueError(f"{self._path} is damaged, or is not that of a fit")
        return content

    def _write(self) -> None:
        text = json.dumps(self._content | {"checksum": digest(self._content)})
        with atomic_path(self._path) as temporary, temporary.open("w", encoding="utf-8") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())  # or a power cut could leave the name without content

    @property
    def seed(self) -> int | None:
        return self._content.get("settings", {}).get("rng")

    @property
    def result(self) -> Record | None:
        return self._content.get("result")

    def begin(self, settings: dict[str, Any]) -> None:
        """Create the store, or make sure that it is this fit's."""
        version = mesa_behavior.__version__
        settings = json.loads(json.dumps(settings))
        if self._content and (found := first_difference(self._content["settings"], settings)):
            raise ValueError(
                f"{self.folder} was made with other settings: {found}; "
                "restore them, or choose a new folder"
            )
        if self.result is None and self._content.get("version") != version:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._journal.unlink(missing_ok=True)  # another release's likelihoods may differ
            self._content = {"format": FORMAT, "version": version, "settings": settings}
            self._write()

    def known(self) -> dict[int, float]:
        """The likelihoods so far. An entry that a kill cut short is dropped."""
        if not self._journal.exists():
            return {}
        entries = np.fromfile(self._journal, _ENTRY, self._journal.stat().st_size // 16)
        os.truncate(self._journal, entries.nbytes)
        return dict(entries.tolist())

    def keep(self, computed: list[tuple[int, float]]) -> None:
        with self._journal.open("ab") as file:
            file.write(np.array(computed, _ENTRY).tobytes())

    def finish(self, result: Record) -> None:
        self._content["result"] = result
        self._write()
        self._journal.unlink(missing_ok=True)


def subfolder(store: FilePath, name: object) -> Path:
    """The store of one of many fits. Names that a file system would confuse stay apart."""
    text = str(name)
    plain = re.sub(r"[^A-Za-z0-9_-]+", "-", text).strip("-")[:60]
    return Path(store) / f"{plain}-{digest(text)[-6:]}".lstrip("-")
