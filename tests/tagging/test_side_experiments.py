"""Latour et al. (2001) and Bacheler et al. (2009), from their printed counts."""

import pandas as pd
import pytest
from scipy.stats import binomtest

from sca import tagging
from sca.tables import InputError
from tests.tagging.studies import folder

DOUBLE_TAGS = folder(2001) / "double_tags.csv"


def test_anchor_tag_shedding_is_as_published():
    found = tagging.shedding(DOUBLE_TAGS, "anchor")
    assert found.table()["estimate"].tolist()[:2] == pytest.approx([0.9898, 0.0031], abs=1e-4)
    assert found.table()["se"].round(3).tolist()[:2] == [0.012, 0.002]
    assert found.log_likelihood == pytest.approx(-56.65096431)
    observed = tagging.shedding(DOUBLE_TAGS, "anchor", information="observed")
    assert observed.table()["se"].tolist()[:2] == pytest.approx([0.01049499, 0.00136578], rel=1e-4)


@pytest.mark.parametrize(
    ("options", "loss", "se"),
    [
        ({"delay": 8, "clock": "tagging"}, 0.00287112, 0.00108700),
        ({"delay": 8}, 0.00602296, 0.00229168),
        ({}, 0.00197394, 0.00074550),
    ],
)
def test_dart_tag_shedding_with_a_delay(options, loss, se):
    found = tagging.shedding(DOUBLE_TAGS, "steel dart", immediate_retention=1, **options).table()
    assert found.loc["loss_per_month", ["estimate", "se"]].tolist() == pytest.approx([loss, se], rel=1e-4)


def test_shedding_at_the_edges():
    def table(months, kept, lost):
        return pd.DataFrame({"months_at_large": months, "both_tags": kept, "only_second_tag": lost})

    none_lost = tagging.shedding(table([1, 5], [20, 30], 0)).table()
    assert none_lost["estimate"].tolist() == [1, 0, 1] and set(none_lost["status"]) == {"on bound"}
    assert not tagging.shedding(table([6], [20], [3])).converged
    with pytest.raises(InputError, match="row 2: a tag was lost by month 1"):
        tagging.shedding(table([0, 1, 9], [5, 5, 5], [0, 1, 1]), immediate_retention=1, delay=3)


def test_handling_mortality():
    table = tagging.handling_mortality(folder(2001) / "handling.csv", by=["water", "size"])
    hot = table.loc["hot", "over_55cm"]
    assert hot[["mortality", "se", "mean_of_trials"]].tolist() == pytest.approx([0.16, 0.05184593, 0.19206349])
    assert hot[["lower", "upper"]].tolist() == pytest.approx(list(binomtest(8, 50).proportion_ci()))
    assert table.loc[("cold", "over_55cm"), ["lower", "upper"]].tolist() == pytest.approx([0, 1 - 0.025 ** (1 / 52)])


def test_controls_correct_the_survival():
    trial = pd.DataFrame({"held": [50], "dead": 14, "control_held": 40, "control_dead": 4})
    row = tagging.handling_mortality(trial).iloc[0]
    assert row["survival"] == pytest.approx(0.8)
    assert row["survival_se"] == pytest.approx(0.8 * (1 / 36 - 1 / 50 + 1 / 36 - 1 / 40) ** 0.5)
    with pytest.raises(InputError, match="row 1: 51 dead is more than the 50 held"):
        tagging.handling_mortality(trial.assign(dead=51))


def test_reporting_rates():
    found = tagging.reporting_rate(folder(2009) / "reward_totals.csv")
    assert found["estimate"].tolist() == pytest.approx([0.7754789272, 0.4774601022])
    assert found["se"].tolist() == pytest.approx([0.07051982675, 0.04114363071])
