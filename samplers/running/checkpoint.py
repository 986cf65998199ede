"""The checkpoint format. docs/results.md describes it."""

import hashlib
import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from qcircuits.execution.ledger import Ledger
from samplers.chains.sampler import Sampler
from samplers.chains.state import Chain
from samplers.results.files import replacing, to_json
from samplers.running.job import Snapshot

FORMAT_VERSION = 1
STAMP = re.compile(rb"qlangevin checkpoint (\d+)\n")
CHECKSUM_LINE = 65


def write_checkpoint(path: Path, snapshot: Snapshot, header: dict[str, Any]) -> None:
    states = [
        {
            "steps": chain.steps,
            "rng": chain.context.rng.bit_generator.state,
            "ledger": asdict(chain.context.ledger),
            "memory": list(chain.memory),
            "alarms": chain.context.alarms,
            "evidence": chain.context.evidence,
        }
        for chain in snapshot.chains
    ]
    with replacing(path) as draft, draft.open("wb+") as file:
        start = file.write(b"qlangevin checkpoint %d\n" % FORMAT_VERSION)
        file.write(bytes(CHECKSUM_LINE))
        file.write(to_json(header | {"seed": snapshot.seed, "chains": states}).encode() + b"\n")
        for chain, *kept in zip(snapshot.chains, snapshot.draws, snapshot.queries, strict=True):
            for array in (chain.position, *chain.memory.values(), *kept):
                np.save(file, array, allow_pickle=False)
        checksum = _checksum(file, start + CHECKSUM_LINE)
        file.seek(start)
        file.write(checksum)


def read_header(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        _verify(file, path)
        return dict(json.loads(file.readline()))


def read_checkpoint(path: Path, sampler: Sampler) -> tuple[Snapshot, dict[str, Any]]:
    with path.open("rb") as file:
        _verify(file, path)
        header = json.loads(file.readline())
        chains, draws, queries = [], [], []
        for state in header["chains"]:
            rng = np.random.default_rng(0)
            rng.bit_generator.state = state["rng"]
            position, *memory, kept, spent = (
                np.load(file, allow_pickle=False) for _ in range(len(state["memory"]) + 3)
            )
            context = replace(
                sampler.context(rng),
                ledger=Ledger(**state["ledger"]),
                alarms=state.get("alarms", {}),
                evidence=state.get("evidence", {}),
            )
            remembered = dict(zip(state["memory"], memory, strict=True))
            chains.append(Chain(position, context, remembered, state["steps"]))
            draws.append(kept)
            queries.append(spent)
    return Snapshot(header["seed"], chains, np.array(draws), np.array(queries)), header


def _verify(file: BinaryIO, path: Path) -> None:
    """Check the version and the checksum, and leave the file at its header."""
    stamp = STAMP.fullmatch(file.readline(100))
    if stamp and int(stamp[1]) != FORMAT_VERSION:
        raise ValueError(
            f"{path} has checkpoint version {int(stamp[1])}, and this qlangevin reads version "
            f"{FORMAT_VERSION}; resume with the qlangevin that wrote it"
        )
    checksum, start = file.read(CHECKSUM_LINE), file.tell()
    if not stamp or checksum != _checksum(file, start):
        raise ValueError(
            f"the checkpoint {path} is damaged; restore it from a copy, "
            "or start again with `overwrite=True` in place of `resume=True`"
        )
    file.seek(start)


def _checksum(file: BinaryIO, start: int) -> bytes:
    file.seek(start)
    digest = hashlib.sha256()
    while block := file.read(2**20):
        digest.update(block)
    return digest.hexdigest().encode() + b"\n"
