import json
from dataclasses import fields, replace
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

from samplers import Run, Schedule, gaussian, load, sample
from samplers.diagnostics.summary import Parameter, mixing_warnings, summarise
from samplers.results.netcdf import read_result, write_result
from tests.runs import AWKWARD_NAMES
from tests.support import Z


@pytest.fixture(scope="module")
def run():
    target = replace(gaussian(np.arange(8.0)), names=AWKWARD_NAMES)
    return sample(target, "svrg-lmc", draws=20, chains=2, seed=2**70, metadata={"by": "<me> é"})


@pytest.fixture
def saved(run, tmp_path):
    run.save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


def test_load_gives_the_whole_run_back(run, saved):
    loaded = load(str(saved))
    for field in fields(Run):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(run, field.name))
    assert (loaded.names, loaded.metadata, loaded.seed) == (AWKWARD_NAMES, {"by": "<me> é"}, 2**70)
    assert loaded.versions["numpy"] == np.__version__
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_opens_a_result(run, saved):
    import arviz

    data = arviz.from_netcdf(saved)
    assert data.posterior["theta"].dims == ("chain", "draw", "parameter")
    assert tuple(data.posterior["parameter"].values) == AWKWARD_NAMES
    assert np.array_equal(data.sample_stats["cumulative_queries"], run.cumulative_queries)
    assert data.sample_stats["cumulative_queries"][:, -1].sum() == run.queries
    assert data.attrs["format_version"] == 1
    assert load(saved).seed == json.loads(data.attrs["run"])["seed"]  # while ArviZ holds it open
    ess = arviz.ess(data)["theta"].values
    assert ess == pytest.approx([row.ess for row in run.summary()])


def test_a_run_stopped_in_its_warm_up_is_saved_too(run, tmp_path):
    empty = replace(run, draws=run.draws[:, :0], cumulative_queries=run.cumulative_queries[:, :0])
    empty.save(tmp_path / "empty.nc")
    assert load(tmp_path / "empty.nc").draws.shape == (2, 0, 8)


def test_a_version_1_file_still_loads():
    run = load(Path(__file__).parent / "fixtures" / "run-v1.nc")
    assert (run.draws.shape, run.names, run.seed) == ((2, 3, 2), ("intercept", "slope"), 1)
    assert (run.algorithm, run.backend, run.complete) == ("qsvrg-lmc", "aer", True)
    assert run.cumulative_queries[:, -1].sum() == run.queries > run.ledger.quantum > 0


def test_fields_added_within_a_version_are_tolerated(run, saved):
    *arrays, record = read_result(saved)
    record["schedule"]["added_later"] = record["added_later"] = 1
    del record["metadata"]
    write_result(saved, *arrays, record)
    assert (load(saved).schedule, load(saved).metadata) == (run.schedule, {})


def test_a_newer_format_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        load(saved)


def test_a_damaged_file_is_refused(run, saved):
    content = saved.read_bytes()
    at = content.index(run.draws.tobytes()[:8])
    for damaged in content[: len(content) // 2], content[:at] + bytes(8) + content[at + 8 :]:
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="is damaged"):
            load(saved)


def test_damage_to_the_heap_of_labels_cannot_hang_a_load(run, saved):
    content = saved.read_bytes()
    at = content.index(b"GCOL") + 16
    saved.write_bytes(content[:at] + bytes(200) + content[at + 200 :])
    assert load(saved).names == run.names


def test_a_foreign_file_is_refused(tmp_path):
    path = tmp_path / "other.nc"
    with pytest.raises(ValueError, match="there is no file"):
        load(path)
    path.write_text("x,y\n")
    with pytest.raises(ValueError, match="not a netCDF-4 file"):
        load(path)
    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(ValueError, match="not written by qlangevin"):
        load(path)


def test_save_replaces_a_file_only_when_asked(run, saved):
    saved.write_text("mine")
    with pytest.raises(ValueError, match="exists"):
        run.save(saved)
    assert saved.read_text() == "mine"
    run.save(saved, overwrite=True)
    assert load(saved).seed == run.seed


def test_a_failed_save_leaves_the_old_file(run, saved, monkeypatch):
    def fill_the_disk(draft, image):
        draft.write_text("half")
        raise OSError("no space left")

    before = saved.read_bytes()
    monkeypatch.setattr(type(saved), "write_bytes", fill_the_disk)
    with pytest.raises(OSError, match="no space"):
        run.save(saved, overwrite=True)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


def test_poor_diagnostics_are_named():
    rows = [
        Parameter("a", 0, 1, 50, 1),
        Parameter("b", 0, 1, 900, 1.2),
        Parameter("c", 0, 1, 900, 1),
    ]
    few, apart = mixing_warnings(rows)
    assert ("ESS is below 400 for a;" in few, "R-hat is above 1.02 for b," in apart) == (True, True)


def test_the_interval_is_the_central_95_per_cent():
    row = sample(gaussian([3.0], [[4.0]]), "exact-ulmc", draws=3000, seed=0).summary()[0]
    error = 2 * np.sqrt(0.025 * 0.975 / row.ess) / norm.pdf(1.96)
    assert [row.lower, row.upper] == pytest.approx(norm.ppf([0.025, 0.975], 3, 2), abs=Z * error)


def test_a_run_is_short_in_a_notebook_and_its_names_stay_text(run):
    assert len(repr(run)) < 100
    page = ElementTree.fromstring(run._repr_html_())
    assert ["".join(row[0].itertext()) for row in page.iter("tr")][1:] == list(run.names)
    assert not any((text or "").count("$") > 1 for text in page.itertext())
    assert len(repr(run.summary()).splitlines()) == 1 + len(run.names)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_a_run_with_only_what_was_measured(run):
    import arviz

    data = run.to_arviz()
    means = arviz.summary(data, round_to="none")["mean"]
    assert list(means) == pytest.approx([row.mean for row in run.summary()])
    assert list(data.sample_stats.data_vars) == ["cumulative_queries"]
    assert np.array_equal(data.sample_stats["cumulative_queries"], run.cumulative_queries)


def test_nested_r_hat_judges_many_short_chains():
    def r_hat(warmup):
        schedule = Schedule("practical", 0.3, warmup, friction=1, curvature=1, superchains=4)
        run = sample(
            gaussian([0.0] * 3), "exact-ulmc", schedule=schedule, draws=4, chains=200, seed=0
        )
        return max(row.r_hat for row in run.summary())

    assert r_hat(warmup=0) > 1.1 > 1.05 > r_hat(warmup=25)


@pytest.mark.parametrize(
    ("change", "disagree"),
    [
        (lambda x: x, False),
        (lambda x: x + 6 * (np.arange(64) < 6)[:, None], True),
        (lambda x: x * (1 + 2 * (np.arange(64) % 2))[:, None], True),
        (lambda x: x + 2 * 0.8 ** np.arange(24), True),
        (lambda x: x[:4] + np.arange(4)[:, None], True),
    ],
    ids=["at equilibrium", "some in another mode", "two scales", "a common drift", "four chains"],
)
def test_short_chains_are_said_to_disagree_only_if_they_do(change, disagree):
    shocks = np.random.default_rng(0).normal(size=(64, 27))
    draws = change(sum(shocks[:, lag : lag + 24] for lag in range(3)) / 3**0.5)
    row = summarise("x", draws)
    assert row.r_hat > 1.02
    assert any("R-hat" in text for text in mixing_warnings([row], draws[..., None])) == disagree
