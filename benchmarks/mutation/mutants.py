"""A seeded sample of Cosmic Ray's mutants."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from hashlib import sha256

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

PACKAGES = "qcircuits/estimators", "qcircuits/circuits", "samplers/gradients", "samplers/kernels"
PACKAGES += ("qcircuits/checks",)
# On floats these raise a TypeError, so any test that runs the line would earn a kill.
CRUDE = re.compile(r"Operator_.*_(BitAnd|BitOr|BitXor|LShift|RShift)$|Operator_(?!Is).*_Is(Not)?$")


@dataclass(frozen=True)
class Mutant:
    path: str
    line: int
    name: str
    """It holds the line's text and not its number, so it outlives changes elsewhere."""
    operator: str
    occurrence: int

    def applied_to(self, source):
        return mutate_code(source, get_operator(self.operator)(), self.occurrence)


def sample(root, count, seed):
    """One mutant at each of `count` places, and the number of places that there are."""

    def rank(name):
        return sha256(f"{seed} {name}".encode()).digest()

    places = defaultdict(list)
    for package in PACKAGES:
        for path in sorted((root / package).rglob("*.py")):
            for place, mutant in _mutants(path.relative_to(root).as_posix(), path.read_text()):
                places[place].append(mutant)
    chosen = sorted(places, key=rank)[:count]
    return [min(places[place], key=lambda each: rank(each.name)) for place in chosen], len(places)


def _mutants(path, source):
    nodes, lines = list(ast_nodes(get_ast(source))), source.splitlines()
    for operator in operator_names():
        kind = get_operator(operator)
        if kind.arguments() or CRUDE.search(operator):
            continue
        positions, variants = kind().mutation_positions, Counter()
        found = [(node, start) for node in nodes for start, _ in positions(node)]
        for occurrence, (node, (line, column)) in enumerate(found):
            if not _is_annotation(node):
                text = lines[line - 1]
                place = f"{path} {text} {lines[: line - 1].count(text)} {column}"
                variants[place] += 1
                name = f"{place} {operator} {variants[place]}"
                yield place, Mutant(path, line, name, operator, occurrence)


def _is_annotation(node):
    """Types are for mypy to check."""
    while node.parent:
        before = node.get_previous_sibling()
        if before == "->" or (before == ":" and node.parent.type in ("tfpdef", "annassign")):
            return True
        node = node.parent
    return False
