"""Regression data from a CSV file."""

import csv
from dataclasses import dataclass
from pathlib import Path

from qcircuits.arrays import Array
from qcircuits.errors import check_array


@dataclass(frozen=True, eq=False)
class Dataset:
    names: tuple[str, ...]
    features: Array
    response: Array


def read_dataset(path: Path, response: str) -> Dataset:
    with path.open(newline="", encoding="utf-8-sig") as file:
        header, *rows = [row for row in csv.reader(file) if row] or [[]]
    if response not in header:
        raise ValueError(f"{path} has no column {response!r}; it has {', '.join(header)}")
    cells = check_array(f"the cells of {path}", rows, (len(rows), len(header)))
    kept = [column for column, name in enumerate(header) if name != response]
    names = tuple(header[column] for column in kept)
    return Dataset(names, cells[:, kept], cells[:, header.index(response)])
