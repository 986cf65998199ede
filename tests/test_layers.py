import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import qcircuits
import qlangevin
import samplers
import samplers.verify
from qcircuits.estimators.registry import ESTIMATORS
from samplers.chains.registry import ALGORITHMS, GRADIENTS, KERNELS

ROOT = Path(__file__).parents[1]
PACKAGES = "qlangevin", "samplers", "qcircuits"
LAYERS = [  # a module belongs to the longest name that it starts with
    "benchmarks",
    "qlangevin.__main__",
    "qlangevin.cli.commands qlangevin.cli",
    "qlangevin.demos",
    "qlangevin.__init__",
    "samplers.verify samplers.verify.slips samplers.verify.studies",
    "samplers.__init__",
    "samplers.sampling",
    "samplers.optimization",
    "samplers.running",
    "samplers.results",
    "samplers.costs",
    "samplers.chains",
    "samplers.diagnostics",
    "samplers.monitors",
    "samplers.schedules",
    "samplers.kernels",
    "samplers.gradients",
    "samplers.schedules.schedule",
    "samplers.targets",
    "samplers.tables",
    "qcircuits.__init__",
    "qcircuits.readouts",
    "qcircuits.estimators qcircuits.estimators.shallow qcircuits.estimators.quantile "
    "qcircuits.estimators.reflection",
    "qcircuits.hardware.backends qcircuits.hardware.executor",
    "qcircuits.hardware.ibm",
    "qcircuits.hardware.preflight",
    "qcircuits.hardware.noise",
    "qcircuits.hardware",
    "qcircuits.hardware.synthesis",
    "qcircuits.checks",
    "qcircuits.execution",
    "qcircuits.checks.variance",
    "qcircuits.circuits",
    "qcircuits.oracles",
    "qcircuits.arithmetic",
    "qcircuits.own qcircuits.callbacks",
    "qcircuits.validation",
    "qcircuits.arrays",
    "qcircuits.frames",
    "qcircuits.errors",
]
DEPTHS = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}
SOURCES = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py*")]
SOURCES = [path for path in SOURCES if path.suffix in (".py", ".pyi")]


def dotted(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def depth(module):
    module = f"{module}.__init__" if module in PACKAGES else module
    return DEPTHS[max((name for name in DEPTHS if f"{module}.".startswith(f"{name}.")), key=len)]


def imports(path):
    """Every module that a file imports, also inside functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), dotted(path.parent))
            for alias in node.names:
                place = ROOT.joinpath(*module.split("."), alias.name)
                is_module = place.is_dir() or place.with_name(f"{alias.name}.py").exists()
                yield f"{module}.{alias.name}" if is_module else module


def test_every_folder_has_a_layer():
    folders = {dotted(path.parent) for path in SOURCES}
    assert folders - {*DEPTHS, *PACKAGES} == set()


def test_imports_point_down():
    edges = [
        (dotted(path), imported)
        for path in SOURCES
        for imported in imports(path)
        if imported.partition(".")[0] in (*PACKAGES, "benchmarks")
    ]
    assert len(edges) > len(SOURCES)
    assert [(source, target) for source, target in edges if depth(target) < depth(source)] == []


def test_no_imports_form_a_cycle():
    graph = defaultdict(set)
    for path in SOURCES:
        graph[dotted(path).removesuffix(".__init__")].update(imports(path))
    TopologicalSorter(graph).prepare()  # its CycleError names the modules


def test_kernels_know_nothing_quantum():
    used = {name for path in (ROOT / "samplers/kernels").glob("*.py") for name in imports(path)}
    plain = "arrays", "errors", "own", "validation", "estimators.estimator"  # the last for Reading
    assert {name for name in used if name[0] == "q"} <= {f"qcircuits.{name}" for name in plain}


def test_algorithms_are_told_apart_by_their_objects_and_not_by_their_names():
    names = {
        *ESTIMATORS,
        *GRADIENTS,
        *KERNELS,
        *ALGORITHMS,
        "DEFAULT_ESTIMATOR",
        "DEVICE_ESTIMATOR",
    }

    def is_name(node):
        word = getattr(node, "id", None) or getattr(node, "value", None)
        return (
            isinstance(word, str)
            and word.strip("-") in names
            and word != getattr(node, "id", "").lower()
        )

    found = [
        f"{dotted(path)}:{node.lineno}"
        for path in SOURCES
        if not dotted(path).startswith("qlangevin")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Compare | ast.MatchValue)
        or getattr(getattr(node, "func", None), "attr", "") in ("startswith", "endswith")
        if any(map(is_name, ast.walk(node)))
    ]
    assert 0 < len(found) <= 15, found


@pytest.mark.parametrize("package", [qcircuits, samplers, samplers.verify])
def test_qlangevin_holds_every_public_name(package):
    assert set(package.__all__) <= set(dir(qlangevin))
    assert all(getattr(qlangevin, name) is getattr(package, name) for name in package.__all__)


def test_help_loads_no_heavy_library():
    script = (
        "import sys, qlangevin.cli.app as app; app.build_app();"
        "print(*{'numpy', 'scipy', 'qiskit', 'matplotlib', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_a_table_is_refused_before_qiskit_loads(tmp_path):
    (table := tmp_path / "table.csv").write_text("x,y\n1,2\n2,5\n4,4\n")
    script = (
        "import sys; from qlangevin.cli.problem import Problem\n"
        "try: Problem(sys.argv[1], 'z').load()\n"
        "except ValueError as error: print(error, *{'scipy', 'qiskit'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, table], text=True)
    assert printed.strip().endswith("there is no column 'z'; the header has 'x' and 'y'")


@pytest.mark.parametrize("own", ["samplers.py", "qcircuits/__init__.py"])
def test_a_users_module_of_the_same_name_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('it was imported')")
    (script := tmp_path / "script.py").write_text("import qlangevin")
    error = subprocess.run([sys.executable, script], capture_output=True, text=True).stderr
    assert f"{tmp_path / own} hides qlangevin's own package" in error
