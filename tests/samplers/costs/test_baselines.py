"""Each classical sampler has one price, which is what it spends when it is run."""

import json

import pytest

from samplers import gaussian, run_resources, sample, theory_schedule

TARGET = gaussian([0.0], size=4096)
THEORY = {"schedule": "theory", "accuracy": 0.9}
ONE = {"draws": 3, "chains": 1}


@pytest.mark.parametrize(
    ("kernel", "settings"),
    [
        ("lmc", THEORY),
        ("hmc", THEORY | {"warmup": 40}),
        ("lmc", {"gain": 9, "epoch": 7}),
        ("hmc", {"step_size": 0.1, "warmup": 5}),
    ],
)
def test_the_price_is_what_the_classical_sampler_spends_with_the_same_arguments(kernel, settings):
    spent = sample(TARGET, f"svrg-{kernel}", seed=0, **ONE, **settings).queries
    found = run_resources(TARGET, f"qsvrg-{kernel}", **ONE, **settings)
    assert found.classical_queries[f"svrg-{kernel}"] == spent


@pytest.mark.parametrize("more", [{}, {"gain_constant": 2}])
def test_a_theorems_schedule_is_priced_alike_when_it_is_given_whole(more):
    constants = {"dim": 1, "size": 4096, "smoothness": 1, "convexity": 1}
    given = theory_schedule("qsvrg-lmc", accuracy=0.9, **constants, **more)
    found = run_resources(TARGET, "qsvrg-lmc", schedule=given, **ONE)
    own = run_resources(TARGET, "svrg-lmc", **THEORY, **ONE)
    assert found.classical_queries["svrg-lmc"] == own.queries


def test_a_run_reports_the_classical_theorems_price():
    target, settings = gaussian([0.0], size=64), THEORY | ONE | {"warmup": 30, "seed": 0}
    run = sample(target, "qsvrg-lmc", backend="blocks", **settings)
    spent = sample(target, "svrg-lmc", **settings).queries
    assert run.classical_queries == run.cheapest_classical["queries"] == spent


@pytest.mark.parametrize("more", ["--schedule theory --accuracy 0.1 --algorithm qsvrg-lmc", ""])
def test_the_cheapest_is_the_least_of_the_table(cli, more):
    _, out, _ = cli("resources", "--size", "1e6", "--dim", 2, *more.split(), "--json")
    found = json.loads(out)
    prices, cheapest = found["classical_queries"], found["cheapest_classical"]
    assert cheapest["queries"] == prices[cheapest["algorithm"]] == min(prices.values())
