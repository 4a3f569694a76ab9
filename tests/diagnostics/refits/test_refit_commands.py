import json

import pandas as pd
import pytest

import sca
from sca.cli import run
from sca.estimation.batch import open_executor
from tests.diagnostics.cases import STOCKS, by_year, small_fit, small_stock, stock_with_every_option

COMMANDS = [
    "reweight --method sdsr --method francis",
    "retrospective --peels 2",
    "weighting-grid",
    "leave-one-out --each young",
    "scenarios",
    "earlier-assessments",
    "profile --points 5",
    "jitter --runs 3 --seed 7",
    "runs-tests",
    "osa-residuals --seed 7",
    "hindcast --peels 2",
    "self-test --replicates 5 --seed 7",
    "bootstrap --replicates 5 --seed 7 --workers 1",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    earlier = {"last $time$": {"ssb": by_year([900.0, 800.0], [1999, 2010])}}
    path = tmp_path_factory.mktemp("stock")
    sca.save(stock_with_every_option().edit(note="Made up.", analyses={"earlier": earlier}), path)
    return path


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_writes_tables_figures_and_a_record(command, folder, tmp_path, capsys):
    name, *options = command.split()
    assert run([name, str(folder), *options, "--out", str(tmp_path)]) == 0
    record = json.loads((tmp_path / f"{name.replace('-', '_')}.json").read_text())
    assert record["seed"] == (7 if "--seed" in options else None) and record["versions"]["sca"] == sca.__version__
    assert record["input_checksum"] == sca.load(folder).checksum() and record["checks"]
    assert list(tmp_path.glob("*.png")) and all("note" in pd.read_csv(file) for file in tmp_path.glob("*.csv"))
    printed = capsys.readouterr()
    assert "Made up." in printed.out and "No figure" not in printed.err


def test_a_base_fit_that_fails_exits_3_with_marked_files(tmp_path):
    arguments = ["retrospective", str(STOCKS / "red_drum_north"), "--without", "tag_f", "--peels", "1"]
    assert run([*arguments, "--out", str(tmp_path)]) == 3
    assert json.loads((tmp_path / "retrospective.json").read_text())["converged"] is False
    assert all(set(pd.read_csv(file)["warning"]) == {"NOT CONVERGED"} for file in tmp_path.glob("*.csv"))


def test_bad_input_exits_2_and_writes_nothing(folder, tmp_path, capsys):
    assert run(["profile", str(folder), "--target", "sbb", "--out", str(tmp_path / "out")]) == 2
    assert 'Did you mean "ssb"' in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_simulate_writes_a_stock_that_loads(tmp_path):
    sca.save(small_stock(), tmp_path / "real")
    assert run(["simulate", str(tmp_path / "real"), str(tmp_path / "new"), "--seed", "3"]) == 0
    values = (
        one.indices["young"].values.table.values for one in (sca.load(tmp_path / "new"), sca.simulate(small_fit(), 3))
    )
    assert next(values) == pytest.approx(next(values))


def test_a_dask_cluster_gives_the_answers_of_threads(tmp_path):
    distributed = pytest.importorskip("distributed")
    fit, local = small_fit(), {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    sca.save(fit.stock, tmp_path / "stock")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        with open_executor(scheduler=cluster.scheduler_address) as pool:
            for analysis in (sca.retrospective, sca.profile, sca.jitter, sca.hindcast, sca.weighting_grid):
                pd.testing.assert_frame_equal(
                    analysis(fit, executor=pool).table(), analysis(fit).table(), check_exact=True
                )
        for name, options in (("cluster", ["--scheduler", cluster.scheduler_address]), ("threads", [])):
            assert (
                run(
                    [
                        "bootstrap",
                        str(tmp_path / "stock"),
                        "--replicates",
                        "10",
                        "--out",
                        str(tmp_path / name),
                        *options,
                    ]
                )
                == 0
            )
        assert len({(tmp_path / name / "bootstrap_series.csv").read_text() for name in ("cluster", "threads")}) == 1
        assert cluster.scheduler.n_tasks > 50
