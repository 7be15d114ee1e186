"""A study's results as a CSV file and a netCDF table, a row for each fit of each run."""

import csv
import datetime
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gpssim.study.case import Row
from gpssim.study.design import Design
from gpssim.study.measures import MEASURES
from orbit.formats import netcdf

_ROWS_AT_ONCE = 1024
_LABELS = {"group": "title of the group", "case": "name of the case", "fit": "name of the fit"}


def value_text(value: Any) -> str:
    return str(value) if isinstance(value, str | datetime.date) else json.dumps(value, default=str, ensure_ascii=False)


def _sweep_columns(design: Design) -> dict[str, bool]:
    """Each swept key, and whether all its values are numbers."""
    columns: dict[str, bool] = {}
    for key, values in (item for group in design.groups for item in group.sweep.items()):
        columns[key] = columns.get(key, True) and all(type(value) in (int, float) for value in values)
    return columns


def labelled(design: Design, runs: Iterable[list[Row]]) -> Iterator[Row]:
    numeric = _sweep_columns(design)
    for rows in runs:
        run = design.run(rows[0]["run"])
        group = design.groups[run.group]
        point = {key: value if numeric[key] else value_text(value) for key, value in run.point.items()}
        for row, fit in itertools.zip_longest(rows, group.fits):
            labels = {"group": group.title, "case": run.case.name, "fit": fit.name if fit else ""}
            yield row | labels | point | {"warnings": " ".join(row["warnings"])}


def _as_text(cell: Any) -> Any:
    """A spreadsheet takes a cell that starts like a formula for one; the apostrophe keeps it text."""
    if isinstance(cell, str):
        return f"'{cell}" if re.match(r"\s*[-+=@]|[\t\r]", cell) else cell
    return "" if cell is None or math.isnan(cell) else cell


def write_csv(path: Path, design: Design, rows: Iterable[Row]) -> None:
    names = ["run", "group", "case", *_sweep_columns(design), "seed", "fit", *MEASURES, "failure", "warnings"]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        writer.writerows([_as_text(row.get(name)) for name in names] for row in rows)


def write_netcdf(path: Path, design: Design, rows: Iterator[Row], attributes: dict[str, Any]) -> None:
    with netcdf.writing(path, "study", design.study.title or "A study", attributes) as dataset:
        dataset.createDimension("row", design.row_count)
        texts = _LABELS | {"failure": "why it failed; empty if it did not", "warnings": "what it warned of"}
        numbers = {"run": ("number of the run", None), "seed": ("errors.seed", None), **MEASURES}
        whole = {key: np.zeros(design.row_count, np.int64) for key in ("run", "seed")}
        for key, numeric in _sweep_columns(design).items():
            if numeric:
                numbers[key] = key, None
            else:
                texts[key] = key
        columns = {
            key: netcdf.add(dataset, key.replace(".", "_"), ("row",), units, label, whole.get(key))
            for key, (label, units) in numbers.items()
        }
        columns |= {
            key: netcdf.add_labels(dataset, key.replace(".", "_"), "row", label) for key, label in texts.items()
        }
        for start in range(0, design.row_count, _ROWS_AT_ONCE):
            batch = list(itertools.islice(rows, _ROWS_AT_ONCE))
            for key, column in columns.items():
                values = [str(row.get(key, "")) if key in texts else row.get(key) for row in batch]
                column[start : start + len(batch)] = np.array(
                    values, dtype=object if key in texts else int if key in whole else float
                )
