"""Writes the fixtures of this folder. Run it with commit b9f07ce installed, from the root:

python -m tests.released.record
"""

import json
import shutil
from pathlib import Path

import pandas as pd

from mesa_behavior import cli
from tests.released import cases

HERE = Path(__file__).parent
STEPS = 40


def long_form(curves):
    return curves.reset_index().melt("time", var_name="curve")


def main():
    models = cases.models()
    tables = {name: long_form(build().run(STEPS)) for name, build in models.items()}
    for name in cases.companions():
        tables[f"{name}/mean_field"] = long_form(models[name]().mean_field(STEPS))
    table = pd.concat(tables, names=["case"]).reset_index("case")
    table.to_parquet(HERE / "curves.parquet", index=False, compression="zstd")
    for name, content in (
        ("interface", cases.interface()),
        ("flags", cases.flags(cli._application())),
    ):
        lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in content.items())
        (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    shutil.rmtree(HERE / "stores", ignore_errors=True)
    for name in cases.sweeps():
        cases.swept(name, None)  # compiles, so that the store is written in few files
        runs, curves = cases.swept(name, HERE / "stores" / name)
        runs.to_csv(HERE / "stores" / f"{name}_runs.csv", index=False)
        curves.to_csv(HERE / "stores" / f"{name}_curves.csv.gz", index=False)


if __name__ == "__main__":
    main()
