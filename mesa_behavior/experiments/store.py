"""A folder that holds a sweep's finished runs: a JSON manifest and Parquet files.

Files are only ever added, each by a rename. Curves are written first and count only once the
runs file of the same name exists, so a sweep that is killed leaves a store that is whole.
"""

from __future__ import annotations

import json
import os
import platform
import secrets
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

import mesa_behavior
from mesa_behavior.experiments.fingerprint import Describer, digest, first_difference
from mesa_behavior.experiments.first_description import FirstDescriber
from mesa_behavior.experiments.plan import Grid, Plan
from mesa_behavior.experiments.tables import Chunk, run_numbers
from mesa_behavior.files.atomic import atomic_path
from mesa_behavior.files.options import FilePath

FORMAT = 1
DESCRIPTION = 2  # how settings are described; a manifest that does not say has the first way

_PACKAGE = "mesa-behavior"
_KEYS = {
    "id": str,
    "rng": int,
    "seeds": list,
    "parameters": dict,
    "settings": dict,
    "versions": dict,
}


class Store:
    """Opens a store, or a place for one. Nothing is written before `begin`."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser()
        self.manifest: dict[str, Any] = {}
        if (self.folder / "manifest.json").exists():
            self.manifest = self._read_manifest()
        elif self.folder.is_file():
            raise NotADirectoryError(f"{self.folder}: this is a file, and a store is a folder")
        elif any(not path.name.startswith(".") for path in self.folder.glob("*")):
            raise ValueError(f"{self.folder} is not a store, and not empty; choose a new folder")

    def _read_manifest(self) -> dict[str, Any]:
        path = self.folder / "manifest.json"
        try:
            manifest = json.loads(path.read_bytes())
        except (ValueError, RecursionError):
            manifest = None
        version = manifest.get("format") if isinstance(manifest, dict) else None
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"{self.folder} has format {version}, and this release reads up to {FORMAT}; "
                "upgrade mesa-behavior"
            )
        if version != FORMAT or not all(isinstance(manifest.get(k), v) for k, v in _KEYS.items()):
            raise ValueError(f"{path} is damaged, or is not the manifest of a store")
        return manifest

    @property
    def grid(self) -> Grid:
        labels = {
            name: [tuple(label) if isinstance(label, list) else label for label in labels]
            for name, labels in self.manifest["parameters"].items()
        }
        return Grid(labels, self.manifest["seeds"])

    def settings_of(self, plan: Plan, seed: int) -> dict[str, Any]:
        """A sweep's settings, described in the way that this store describes its own."""
        way = self.manifest.get("description", 1) if self.manifest else DESCRIPTION
        if way == DESCRIPTION:
            return _settings(plan, seed, Describer())
        if way != 1:
            raise ValueError(f"{self.folder} was made by a later release; upgrade {_PACKAGE}")
        return _settings(plan, seed, FirstDescriber(self.manifest["settings"]))

    def begin(self, plan: Plan, settings: dict[str, Any]) -> list[Chunk]:
        """Create the store, or make sure that it is this sweep's. Returns what it holds."""
        if self.manifest:
            self._require_same(settings, plan)
        else:
            self.folder.mkdir(parents=True, exist_ok=True)
            self.manifest = {
                "format": FORMAT,
                "description": DESCRIPTION,
                "id": digest(settings),
                "rng": settings["rng"],
                "parameters": plan.grid.labels,
                "settings": settings,
                "versions": _versions(),
                "seeds": plan.grid.seeds,
            }
            text = json.dumps(self.manifest, indent=1, ensure_ascii=False) + "\n"
            _write(self.folder / "manifest.json", lambda path: path.write_text(text, "utf-8"))
        chunks = self.read(plan.curves)
        if sum(len(chunk.runs) for chunk in chunks) < plan.grid.size:
            self._check_versions()
            for kind in ("runs", "curves") if plan.curves else ("runs",):
                (self.folder / kind).mkdir(exist_ok=True)
            if not os.access(self.folder / "runs", os.W_OK):
                raise PermissionError(f"{self.folder}: writing here is not permitted")
        return chunks

    def _require_same(self, settings: dict[str, Any], plan: Plan) -> None:
        stored, order = self.manifest["settings"], list(self.manifest["parameters"])
        found = first_difference(stored.get("parameters"), settings["parameters"])
        found = found or first_difference(stored, settings)
        if not found and order != list(plan.values):
            found = f"the parameters came in the order {', '.join(order)}"
        if found:
            raise ValueError(
                f"{self.folder} was made with other settings: {found}; "
                "restore them, or choose a new folder"
            )

    def _check_versions(self) -> None:
        then, now = self.manifest["versions"], _versions()
        if then.get(_PACKAGE) != now[_PACKAGE]:
            raise ValueError(
                f"{self.folder} was begun by {_PACKAGE} {then.get(_PACKAGE)}, and this is "
                f"{now[_PACKAGE]}; finish it with that release, or choose a new folder"
            )
        if found := first_difference(then, now):
            warnings.warn(
                f"since {self.folder} was begun, the version of {found}",
                RuntimeWarning,
                stacklevel=4,
            )

    def add(self, chunk: Chunk) -> None:
        name = f"{run_numbers(chunk.runs, self.grid).min():09d}-{secrets.token_hex(4)}.parquet"
        for kind, frame in ("curves", chunk.curves), ("runs", chunk.runs):
            if frame is not None:
                table = pa.table({column: frame[column].to_numpy() for column in frame})
                table = table.replace_schema_metadata({"id": self.manifest["id"]})
                _write(
                    self.folder / kind / name,
                    partial(parquet.write_table, table, write_page_checksum=True),
                )

    def read(self, curves: bool) -> list[Chunk]:
        """Every finished run once, even if two sweeps shared the store and both carried it out."""
        grid = self.grid
        chunks, seen = [], np.zeros(grid.size, bool)
        for path in sorted(self.folder.glob("runs/[!.]*.parquet")):
            runs = self._read_file(path, path)
            runs = runs[~seen[run_numbers(runs, grid)]]
            kept = self._read_file(self.folder / "curves" / path.name, path) if curves else None
            if kept is not None:
                kept = kept[~seen[run_numbers(kept, grid)]]
            if len(runs):
                seen[run_numbers(runs, grid)] = True
                chunks.append(Chunk(runs, kept))
        return chunks

    def _read_file(self, path: Path, runs_path: Path) -> Any:
        remedy = f"delete {runs_path}, and the sweep will carry out those runs again"
        try:
            with parquet.ParquetFile(path, page_checksum_verification=True) as file:
                table = file.read(use_threads=False)
        except PermissionError:
            raise
        except (OSError, pa.ArrowException):
            raise ValueError(f"{path} is damaged or missing; {remedy}") from None
        if (table.schema.metadata or {}).get(b"id") != self.manifest["id"].encode():
            raise ValueError(f"{path} belongs to another sweep; {remedy}")
        return table.to_pandas(use_threads=False)


def _write(path: Path, write: Callable[[Path], object]) -> None:
    with atomic_path(path) as temporary:
        write(temporary)
        with temporary.open("rb+") as file:  # or a power cut could leave the name without content
            os.fsync(file.fileno())


def _settings(plan: Plan, seed: int, describer: Describer) -> dict[str, Any]:
    parameters: Mapping[str, list[Any]] = {k: [v] for k, v in plan.fixed.items()} | plan.values
    described = {name: list(map(describer.setting, values)) for name, values in parameters.items()}
    return {
        "model": describer.setting(plan.build),
        "parameters": {name: each if each[1:] else each[0] for name, each in described.items()},
        "replicates": len(plan.grid.seeds),
        "rng": seed,
        "steps": plan.steps,
        "curves": plan.curves,
        "mean_field": plan.mean_field,
    }


def _versions() -> dict[str, str]:
    versions = {_PACKAGE: mesa_behavior.__version__, "python": platform.python_version()}
    return versions | {name: metadata.version(name) for name in ("mesa", "numpy", "numba", "scipy")}
