import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = [  # a module belongs to the longest name that it starts with
    "benchmarks",
    "samplers.cli",
    "samplers.verify",
    "samplers",
    "samplers.kernels",
    "samplers.gradients",
    "samplers.targets",
    "qcircuits.__init__",
    "qcircuits.estimators",
    "qcircuits.execution",
    "qcircuits.circuits",
    "qcircuits.oracles",
    "qcircuits",
]


def layer(module):
    module = "qcircuits.__init__" if module == "qcircuits" else module
    names = [name for name in LAYERS if f"{module}.".startswith(f"{name}.")]
    return LAYERS.index(max(names, key=len)) if names else None


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module


@pytest.mark.parametrize("package", ["qcircuits", "samplers"])
def test_imports_point_down(package):
    edges = [
        (".".join(path.relative_to(ROOT).with_suffix("").parts), imported)
        for path in (ROOT / package).rglob("*.py")
        for imported in imports(path)
        if layer(imported) is not None
    ]
    assert edges
    assert [(source, target) for source, target in edges if layer(target) < layer(source)] == []


def test_kernels_know_nothing_quantum():
    used = {name for path in (ROOT / "samplers/kernels").glob("*.py") for name in imports(path)}
    assert {name for name in used if name.startswith("q")} == {"qcircuits.arrays"}


def test_help_loads_no_heavy_library():
    script = (
        "import sys, samplers.cli.app as app; app.build_app();"
        "print(*{'numpy', 'scipy', 'qiskit', 'matplotlib', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
