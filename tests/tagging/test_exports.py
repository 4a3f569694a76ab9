import re
import shutil

import pandas as pd
import pytest

import sca
from sca import tagging
from sca.cli.app import run
from tests.conftest import ROOT
from tests.tagging.studies import BLOCK_2008, example, folder


def test_release_f_times_its_curve_is_the_rate_of_hooking_deaths_at_age(caplog):
    fit = tagging.fit(example(2008), BLOCK_2008, c_hat=2)
    tables = tagging.stock_inputs(fit, years=(1989, 2013), oldest_age=7)
    curves = tables["release_selectivity"].pivot(index="first_year", columns="age", values="value")
    assert curves.index.tolist() == [1989, 1992, 1999] and (curves.max(axis=1) == 1).all()
    assert curves[7].tolist() == curves[4].tolist()
    full = tables["tag_release_f"].set_index("year")["value"]
    rates = fit.rates("release").query("period == 1995")["estimate"]
    assert (full[1995] * curves.loc[1992, 1:4]).tolist() == pytest.approx((0.1 * rates).tolist())
    exported = tables["tag_harvest_f"].query("year == 2000 and age == 2").iloc[0]
    estimate, se = fit.parameters().loc["harvest[1999]", ["estimate", "se"]]
    assert [exported["value"], exported["cv"]] == pytest.approx([estimate, se / estimate])
    assert "Some years share one estimate" in caplog.text


def test_release_f_is_not_exported_without_a_hooking_mortality():
    study = example(2009).with_model("unstated", harvest="quarter", hooking_mortality=None)
    with pytest.raises(sca.InputError, match="hooking_mortality"):
        tagging.stock_inputs(tagging.fit(study, "unstated"))


def test_a_part_year_is_not_exported_as_a_year(caplog):
    tables = tagging.stock_inputs(tagging.fit(example(2009), "F by quarter"))
    assert tables["tag_harvest_f"][["year", "age"]].to_numpy().tolist() == [[2006, 2], [2007, 2]]
    assert "only part of the year: 2005" in caplog.text


def test_a_stock_loads_and_fits_the_export(tmp_path):
    stock = shutil.copytree(ROOT / "stocks" / "red_drum_north", tmp_path / "stock")
    options = ["--out", stock / "tags", "--years", 1989, 2013, "--oldest-age", 7]
    assert run(["tags", "export", *map(str, [folder(2008), *options])]) == 0
    text = (stock / "stock.toml").read_text()
    text, edits = re.subn(r'\{ table = "(tag_\w+\.csv)"[^}]*\}|"(release_selectivity\.csv)"', r'"tags/\1\2"', text)
    assert edits == 3
    (stock / "stock.toml").write_text(text)
    fit = sca.fit(sca.load(stock))
    assert fit.converged
    fitted = fit.residuals().query("component == 'tag_f.release'")
    assert fitted["observed"].tolist() == pytest.approx(
        pd.read_csv(stock / "tags" / "tag_release_f.csv")["value"].tolist()
    )
    # Both count deaths only; the rate of being caught and released is ten times as high.
    assert 0.5 < (fitted["predicted"] / fitted["observed"]).median() < 2
