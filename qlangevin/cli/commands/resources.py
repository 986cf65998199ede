"""qlangevin resources"""

from functools import partial
from typing import Annotated, Any, Literal

from typer import Option

from qlangevin.cli.options import AlgorithmOption, AnyEstimator, JsonOption, given, panel
from qlangevin.cli.output import print_json, printing_aside
from qlangevin.cli.problem import Problem
from qlangevin.cli.resources_report import report

_sized = panel("A problem given by its constants")
_single = panel("One estimate, in place of a run")
_own = partial(panel("Your own oracle, for one query"), metavar="COUNT")
_machine = panel("A fault-tolerant machine")


def command(
    problem: Problem,
    size: Annotated[float | None, _sized("n: terms or seeds, such as 1e9.", "--size", "-n")] = None,
    dim: Annotated[int | None, _sized("d. Default: 1.", "--dim", "-d")] = None,
    sigma: Annotated[float | None, _sized("The gradients' spread σ. Default: 1.")] = None,
    smoothness: Annotated[float | None, _sized("L. Default: 1.")] = None,
    convexity: Annotated[float | None, _sized("μ or α. Default: L.")] = None,
    rmse: Annotated[float | None, _single("The error of one mean.")] = None,
    gradient: Annotated[bool, _single("A gradient from noisy values.", "--gradient")] = False,
    bounds: Annotated[tuple[float, float] | None, _single("For the amplitude method.")] = None,
    estimator: Annotated[
        AnyEstimator | None, Option("--estimator", "--method", help="Default: reflection.")
    ] = None,
    algorithm: AlgorithmOption = None,
    schedule: Annotated[
        Literal["practical", "theory"] | None, Option(help="Default: as in sample.")
    ] = None,
    accuracy: Annotated[float | None, Option(help="The theory schedule's error ε.")] = None,
    draws: Annotated[int | None, Option(help="A chain. Default: as in sample.")] = None,
    chains: int = 4,
    oracle_toffolis: Annotated[float | None, _own("In place of a lookup's.")] = None,
    oracle_rotations: Annotated[float | None, _own("Default: 0.")] = None,
    oracle_cnots: Annotated[float | None, _own("Default: 0.")] = None,
    oracle_work_qubits: Annotated[float | None, _own("Default: 0.")] = None,
    physical: Annotated[bool, _machine("Add physical qubits and time.", "--physical")] = False,
    error_rate: Annotated[float | None, _machine("Of a physical gate. Default: 0.001.")] = None,
    classical_seconds: Annotated[
        float | None, _machine("For one classical query. Default: 1e-9 a number.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Predict the queries, qubits and gates of a run or an estimate, without running it."""
    # A table's refusal need not wait for Qiskit to load.
    table = problem.load() if problem.data and size is None and rmse is None else None

    from qcircuits.estimators.declared import OracleCost
    from samplers.costs.physical import Machine, refusing_overflow
    from samplers.costs.resources import declared_target, estimate_resources, run_resources

    if size is None and any(x is not None for x in (dim, sigma, smoothness, convexity, rmse)):
        raise ValueError("give the number of terms or seeds too, with --size")
    if size is not None and problem.given():
        raise ValueError("give a problem by its data or --target, or by --size; not both")
    if size is not None and not size.is_integer():
        raise ValueError(f"--size must be a whole number, not {size}")
    if rmse is None and (gradient or bounds):
        raise ValueError("--gradient and --bounds describe one estimate; give its --rmse")
    of_a_run = algorithm, accuracy, draws, smoothness, convexity, schedule or "practical", chains
    if rmse is not None and of_a_run != (None, None, None, None, None, "practical", 4):
        raise ValueError("--rmse describes one estimate; leave out the options of a run")
    gates = {"toffolis": oracle_toffolis, "rotations": oracle_rotations, "cnots": oracle_cnots}
    own = given(gates | {"work_qubits": oracle_work_qubits})
    if own and oracle_toffolis is None:
        raise ValueError("give the oracle's Toffolis too, with --oracle-toffolis")
    counts = {name: int(count) if count.is_integer() else count for name, count in own.items()}
    machine = given({"error_rate": error_rate, "classical_seconds": classical_seconds})
    models: dict[str, Any] = {
        "oracle": OracleCost(**counts) if own else None,
        "machine": Machine(**machine) if physical or machine else None,
    }
    sizes: dict[str, Any] = {"size": int(size or 0), "dim": 1, "sigma": 1.0}
    sizes |= given({"dim": dim, "sigma": sigma})
    if rmse is not None:
        how = given({"method": estimator or "reflection", "gradient": gradient, "bounds": bounds})
        found = estimate_resources(**sizes, rmse=rmse, **how, **models)
    else:
        if size is None:
            with refusing_overflow():
                target = table or problem.load()
        else:
            high = 1.0 if smoothness is None else smoothness
            low = high if convexity is None else convexity
            target = declared_target(
                algorithm or "qsvrg-ulmc", **sizes, smoothness=high, convexity=low
            )
        settings = given({"estimator": estimator, "schedule": schedule, "accuracy": accuracy})
        settings |= models
        with printing_aside():
            found = run_resources(target, algorithm, draws=draws, chains=chains, **settings)
    if as_json:
        print_json(found)
    else:
        report(found)
