"""The result format: netCDF-4 in ArviZ's layout. docs/results.md describes it."""

import hashlib
import io
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from qcircuits.arrays import Array, IntArray
from samplers.results.files import replacing, to_json

if TYPE_CHECKING:
    import xarray as xr

FORMAT, FORMAT_VERSION = "qlangevin run", 1
RESULT_SUFFIXES = (".nc",)

Record = dict[str, Any]
"""All of a run but its arrays, as JSON values."""
Stats = dict[str, Array]


def run_groups(
    draws: Array, queries: IntArray, stats: Stats, record: Record
) -> dict[str, "xr.Dataset"]:
    """The posterior, and what was measured at each draw. A schedule's settings were not."""
    import xarray as xr

    about = {
        "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "inference_library": "qlangevin",
        "inference_library_version": record["versions"]["qlangevin"],
        "algorithm": record["algorithm"],
        "backend": record["backend"],
        "seed": record["seed"] if record["seed"] < 2**63 else str(record["seed"]),
    }
    axes = {"chain": np.arange(draws.shape[0]), "draw": np.arange(draws.shape[1])}
    # Names are labels on one variable. As variables they could not hold "/", nor be "chain".
    labels = {"parameter": np.array(record["names"], dtype=object)}
    measured = {"cumulative_queries": queries, **stats}
    return {
        "posterior": xr.Dataset({"theta": ((*axes, *labels), draws)}, axes | labels, about),
        "sample_stats": xr.Dataset(
            {name: (tuple(axes), each) for name, each in measured.items()}, axes, about
        ),
    }


def write_result(path: Path, draws: Array, queries: IntArray, stats: Stats, record: Record) -> None:
    import xarray as xr

    # HDF5 holds no NUL or lone surrogate, so labels escape them. The record keeps the true names.
    labels = [name.encode(errors="backslashreplace").decode() for name in record["names"]]
    labels = [label.replace("\0", "\\x00") for label in labels]
    groups = run_groups(draws, queries, stats, record | {"names": labels})
    text = to_json(record | {"stats": _digests(stats)})
    # Fixed-length strings, since HDF5 can hang on reading a damaged variable-length one.
    strings = {"format": FORMAT, "run": text, "sha256": _checksum(draws, queries, text)}
    stamp = {name: np.bytes_(string) for name, string in strings.items()}
    root = {"format_version": FORMAT_VERSION, **stamp, **groups["posterior"].attrs}
    # In memory first, since HDF5 can crash the process when a write to disk fails.
    image = io.BytesIO()
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})
    tree.to_netcdf(image, engine="h5netcdf")
    with replacing(path) as draft:
        draft.write_bytes(image.getbuffer())


def read_result(path: Path) -> tuple[Array, IntArray, Stats, Record]:
    import h5py

    damaged = f"{path} is damaged, or was changed after it was saved; restore it or sample again"
    if not path.is_file():
        raise ValueError(f"there is no file {path}; check the path")
    if not h5py.is_hdf5(path):
        raise ValueError(f"{path} is not a netCDF-4 file; load one that qlangevin saved")
    try:
        # Through a file object, so that HDF5's locks cannot clash with ArviZ's on the same file.
        with path.open("rb") as stream, h5py.File(stream) as file:
            stamp = _string(file, "format"), np.ravel(file.attrs.get("format_version", 0))[0]
            if stamp == (FORMAT, FORMAT_VERSION):
                text, checksum = _string(file, "run"), _string(file, "sha256")
                draws = file["posterior/theta"][()]
                queries = file["sample_stats/cumulative_queries"][()]
                record = json.loads(text)
                stats = {name: file["sample_stats"][name][()] for name in record.get("stats", ())}
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise ValueError(damaged) from error
    if stamp[0] != FORMAT:
        raise ValueError(f"{path} was not written by qlangevin; open it with ArviZ or xarray")
    if stamp[1] != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {stamp[1]}, and this qlangevin reads version "
            f"{FORMAT_VERSION}; upgrade qlangevin"
        )
    if checksum != _checksum(draws, queries, text) or record.get("stats", {}) != _digests(stats):
        raise ValueError(damaged)
    flags = {name: each == 1 for name, each in stats.items() if each.dtype == np.int8}
    return draws, queries, stats | flags, record


def _digests(stats: Stats) -> dict[str, str]:
    """They go in the record, so that the checksum covers them and earlier readers still agree."""
    return {name: hashlib.sha256(stats[name].astype("<f8").tobytes()).hexdigest() for name in stats}


def _string(file: Any, name: str) -> str:
    value = file.attrs[name] if name in file.attrs else ""  # noqa: SIM401 (get hides damage)
    return value.decode() if isinstance(value, bytes) else str(value)


def _checksum(draws: Array, queries: IntArray, text: str) -> str:
    digest = hashlib.sha256(text.encode(errors="replace"))
    for array, kind in (draws, "<f8"), (queries, "<i8"):
        for chain in array:
            digest.update(np.ascontiguousarray(chain, dtype=kind).data)
    return digest.hexdigest()
