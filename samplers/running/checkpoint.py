"""The checkpoint format. docs/results.md describes it."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from itertools import count, islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array, IntArray
from qcircuits.checks.variance import SigmaTest
from qcircuits.estimators.estimator import Reading
from qcircuits.execution.ledger import Ledger
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain
from samplers.results.files import replacing, to_json
from samplers.running.job import Snapshot
from samplers.running.states import filled, packed, unpacked

FORMAT_VERSION = 2
STATES = "steps", "position", "kernel", "gradient"
STAMP = re.compile(rb"qlangevin checkpoint (\d+)\n")
CHECKSUM_LINE = 65  # a SHA-256 in hexadecimal, and a newline


def write_checkpoint(
    path: Path, snapshot: Snapshot, sampler: Sampler, header: dict[str, Any]
) -> None:
    arrays: list[NDArray[Any]] = []
    chains = [_stored(chain, arrays) for chain in snapshot.chains]
    if sampler.own_parts:  # so that a state which cannot be read back is refused now
        _chain(chains[0], arrays, sampler)
    kept = packed((snapshot.draws, snapshot.queries, snapshot.stats), arrays)
    header = header | {"seed": snapshot.seed, "chains": chains, "kept": kept, "arrays": len(arrays)}
    with replacing(path) as draft, draft.open("wb+") as file:
        start = file.write(b"qlangevin checkpoint %d\n" % FORMAT_VERSION)
        file.write(bytes(CHECKSUM_LINE))
        file.write(to_json(header).encode() + b"\n")
        for array in arrays:
            np.save(file, array, allow_pickle=False)
        checksum = _checksum(file, start + CHECKSUM_LINE)
        file.seek(start)
        file.write(checksum)


def read_header(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        _verify(file, path)
        return dict(json.loads(file.readline()))


def read_checkpoint(path: Path, sampler: Sampler) -> Snapshot:
    """The caller has checked that the sampler is the one that wrote it."""
    with path.open("rb") as file:
        version, header = _verify(file, path), json.loads(file.readline())
        arrays = (np.load(file, allow_pickle=False) for _ in count())
        if version == 1:
            found = [_first_version_chain(stored, arrays, sampler) for stored in header["chains"]]
            chains, draws, queries = map(list, zip(*found, strict=True))
            return Snapshot(header["seed"], chains, np.array(draws), np.array(queries), {})
        listed = list(islice(arrays, header["arrays"]))
    chains = [_chain(stored, listed, sampler) for stored in header["chains"]]
    return Snapshot(header["seed"], chains, *unpacked(header["kept"], listed, None, {}))


def _stored(chain: Chain, arrays: list[NDArray[Any]]) -> dict[str, Any]:
    context = chain.context
    stored = {name: packed(getattr(chain, name), arrays) for name in STATES}
    stored["monitors"] = {name: packed(state, arrays) for name, state in chain.monitors.items()}
    stored |= {"rng": context.rng.bit_generator.state, "ledger": asdict(context.ledger)}
    checks = {"alarms": context.alarms, "sigma": asdict(context.sigma), "spacing": context.spacing}
    return stored | checks


def _chain(stored: dict[str, Any], arrays: list[NDArray[Any]], sampler: Sampler) -> Chain:
    types = {"Reading": Reading}
    for own in sampler.own_parts.values():
        for method in vars(type(own)).values():
            types |= getattr(method, "__globals__", {})
    chain = _begun(stored, unpacked(stored["position"], arrays, None, {}), sampler)
    chain.context.sigma, chain.context.spacing = SigmaTest(**stored["sigma"]), stored["spacing"]
    chain.kernel = unpacked(stored["kernel"], arrays, chain.kernel, types)
    chain.gradient = unpacked(stored["gradient"], arrays, chain.gradient, types)
    for name in chain.monitors.keys() & stored["monitors"].keys():
        chain.monitors[name] = unpacked(stored["monitors"][name], arrays, chain.monitors[name], {})
    return chain


def _first_version_chain(
    stored: dict[str, Any], arrays: Iterator[NDArray[Any]], sampler: Sampler
) -> tuple[Chain, Array, IntArray]:
    position, *memory, draws, queries = islice(arrays, len(stored["memory"]) + 3)
    chain = _begun(stored, position, sampler)
    known = dict(zip(stored["memory"], memory, strict=True))
    known |= stored.get("evidence", {}) | {"is_rough": "smoothness" in chain.context.alarms}
    chain.context.sigma = filled(SigmaTest(), known, "sigma")
    chain.context.spacing = known.get("spacing") or known.get("grain", 0.0)
    chain.kernel, chain.gradient = filled(chain.kernel, known), filled(chain.gradient, known)
    chain.monitors = {name: filled(state, known) for name, state in chain.monitors.items()}
    return chain, draws, queries


def _begun(stored: dict[str, Any], position: Array, sampler: Sampler) -> Chain:
    """The chain with its context, and with first states in place of those that it had reached."""
    chain = Chain(position, sampler.context(np.random.default_rng(0)), stored["steps"])
    if chain.steps:
        sampler.init(chain)
    chain.context.rng.bit_generator.state = stored["rng"]
    chain.context.ledger = Ledger(**stored["ledger"])
    chain.context.alarms = stored.get("alarms", {})
    return chain


def _verify(file: BinaryIO, path: Path) -> int:
    """Check the checksum, leave the file at its header, and return the version."""
    stamp = STAMP.fullmatch(file.readline(100))
    if stamp and not 1 <= int(stamp[1]) <= FORMAT_VERSION:
        raise ValueError(
            f"{path} has checkpoint version {int(stamp[1])}, and this qlangevin reads versions up "
            f"to {FORMAT_VERSION}; resume with the qlangevin that wrote it"
        )
    checksum, start = file.read(CHECKSUM_LINE), file.tell()
    if not stamp or checksum != _checksum(file, start):
        raise ValueError(
            f"the checkpoint {path} is damaged; restore it from a copy, "
            "or start again with `overwrite=True` in place of `resume=True`"
        )
    file.seek(start)
    return int(stamp[1])


def _checksum(file: BinaryIO, start: int) -> bytes:
    file.seek(start)
    digest = hashlib.sha256()
    while block := file.read(2**20):
        digest.update(block)
    return digest.hexdigest().encode() + b"\n"
