"""The compiled model against the equations, written out cell by cell."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sca import tagging
from sca.estimation.verification import derivative_errors
from sca.tagging.kernels.cell_probabilities import mean_survival, mean_survival_slope
from sca.tagging.layout.design import design
from tests.tagging.studies import example, small


def probabilities(study):
    cells = tagging.fit(study).residuals().query("fate != 'never seen'")
    return cells.assign(p=cells["expected"] / cells["released"])


def test_the_worked_example():
    curves = {"harvest": [0.3, 1, 0.5, 0.05], "release": [1, 0.7, 0.4, 0.1]}
    model = {
        "harvest": {"by": "year", "fixed": [1.2, 0.8, 0.6]},
        "release": {"by": "year", "fixed": [0.3, 0.4, 0.5]},
        "natural_mortality": {"by": "age", "fixed": [0.30, 0.22, 0.16, 0.10]},
        "selectivity": {
            "by": "fate and age",
            "fixed": {f"{fate}, {age}": s for fate, curve in curves.items() for age, s in enumerate(curve, 1)},
        },
        "reporting": 0.18,
        "annual_retention": 0.91,
        "first_period_natural": 0.33,
        "first_period_fishing": {1: 1, "others": 0.33},
    }
    releases = pd.DataFrame({"release_year": 1, "release_age": [1, 2], "released": 100})
    study = tagging.load({"time": {"last": 3}, "tags": {"releases": releases, "ages": [1, 2, 3, 4]}, "model": model})
    printed = [0.045408, 0.034328, 0.004176, 0.037840, 0.012015, 0.002784]
    printed += [0.055130, 0.027275, 0.001163, 0.009648, 0.010910, 0.001939]
    found = probabilities(study).sort_values(["release_age", "fate", "recovery_period"])["p"]
    assert found.tolist() == pytest.approx(printed, abs=5e-7)


@settings(max_examples=25)
@given(
    st.integers(0, 10**6), st.sampled_from([1, 3]), st.integers(0, 3), st.booleans(), st.booleans(), st.integers(0, 3)
)
def test_any_configuration_follows_the_equations(seed, per_year, non_mixing, pulse, plus_group, chop):
    random, n = np.random.default_rng(seed), 7
    rates = {name: random.uniform(0, 1, n) for name in ("harvest", "release", "new_harvest", "new_release")}
    natural, selectivity, fishing_share = random.uniform(0, 1, (3, 3))
    effort, phi, rho, reporting, natural_share = (
        random.uniform(0.1, 1, n),
        *random.uniform(0.5, 1, (3, 2)),
        random.uniform(),
    )
    groups = ["a", "b"]
    model = {
        name: {"by": "period", "fixed": list(rate)} for name, rate in rates.items() if non_mixing or name[0] != "n"
    }
    model["harvest"]["effort"] = list(effort)
    model |= {
        "natural_mortality": {"by": "age", "fixed": list(natural)},
        "selectivity": {"by": "age", "fixed": list(selectivity)},
        "reporting": {"by": "group and fate", "fixed": dict(zip(groups, reporting, strict=True)) | {"b, release": 0.2}},
        "initial_survival": dict(zip(groups, phi, strict=True)),
        "annual_retention": dict(zip(groups, rho, strict=True)),
        "second_tag_type": {"annual_retention": 0.6, "share": {1: 0.0, 2: 0.3, 3: 1.0}},
        "first_period_fishing": dict(enumerate(fishing_share, 1)),
        "first_period_natural": natural_share,
        "non_mixing_periods": non_mixing,
        "pulse": pulse,
    }
    cohorts = [(g, k, i) for g in range(2) for k in range(3) for i in (0, 2, 6)]
    releases = pd.DataFrame(
        [(groups[g], k + 1, i + 1, 50) for g, k, i in cohorts], columns=["group", "age", "period", "n"]
    )
    time = {"periods_per_year": per_year, "rate_unit": "year"}
    study = tagging.load(
        {"time": time, "tags": {"releases": releases, "plus_group": plus_group, "chop": chop}, "model": model}
    )
    expected = []
    for g, k, i in cohorts:
        at_large = 1.0
        for j in range(i, min(n, i + n - chop)):
            d, age = j - i, k + j // per_year - i // per_year
            if age > 2 and not plus_group:
                break
            age = min(age, 2)
            if d < non_mixing:
                full = [rates["new_harvest"][j] / per_year, rates["new_release"][j] / per_year]
            else:
                full = [rates["harvest"][j] * effort[j], rates["release"][j] / per_year]
            hazards = [(fishing_share[k] if d == 0 else 1) * rate * selectivity[age] for rate in full]
            z = sum(hazards) + (natural_share if d == 0 else 1) * natural[age] / per_year
            competing, second = sum(hazards) if pulse else z, [0.0, 0.3, 1.0][k]
            kept = phi[g] * ((1 - second) * rho[g] ** (d / per_year) + second * 0.6 ** (d / per_year))
            for fate, hazard in enumerate(hazards):
                reported = 0.2 if (g, fate) == (1, 1) else reporting[g]
                expected.append(kept * reported * at_large * hazard / competing * -math.expm1(-competing))
            at_large *= math.exp(-z)
    assert probabilities(study)["p"].tolist() == pytest.approx(expected, rel=1e-11)


def test_telemetry_follows_the_equations():
    fishing, natural, found, lengths = [0.1, 0.0, 0.4], [0.05, 0.2, 0.1], [0.6, 0.9, 0.7], np.array([1, 2, 0.5])
    model = {"harvest": fishing, "natural_mortality": natural}
    model = {name: {"by": "period", "fixed": values} for name, values in model.items()}
    model["detection"] = {"by": "search", "fixed": dict(zip((2, 3, 4), found, strict=True))}
    releases = pd.DataFrame({"release_search": [1, 2, 3], "released": 10})
    study = tagging.load({"time": {"lengths": list(lengths)}, "telemetry": {"releases": releases}, "model": model})
    survival, expected = np.exp(-np.add(fishing, natural) * lengths), []
    for i in range(3):
        for j in range(i, 3):
            missed = math.prod(survival[v] * (1 - found[v]) for v in range(i, j))
            died = natural[j] / (fishing[j] + natural[j]) * (1 - survival[j])
            expected += [missed * survival[j] * found[j], missed * died * found[j]]
    assert probabilities(study)["p"].tolist() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("z", [0.0, 1e-12, 1e-4, 0.0499, 0.0501, 3.0])
def test_mean_survival_is_exact_near_zero(z):
    assert mean_survival(z) == pytest.approx(-math.expm1(-z) / z if z else 1.0, rel=1e-14)
    assert mean_survival_slope(z) == pytest.approx(mean_survival(complex(z, 1e-30)).imag / 1e-30, rel=1e-12)


@pytest.mark.parametrize(
    "study",
    [
        lambda: example(2009).only("F by quarter"),
        lambda: example(2009).with_model("m", harvest="quarter and source", natural_mortality="source").only("m"),
        lambda: example(2008).chopped(19).with_model("m", like="F by block, selectivity by fate and age",
            non_mixing_periods=2, pulse=True, natural_mortality="age", reporting="fate").only("m"),
        lambda: example(2001),
        lambda: small(kind="brownie", non_mixing_periods=1),
    ],
)  # fmt: skip
def test_adjoints_match_the_complex_step(study):
    study, random = study(), np.random.default_rng(1)
    problem = design(study, study.models[0]).problem()
    x = problem.start * random.uniform(0.5, 1.2, len(problem.start))
    assert max(derivative_errors(problem, x, random.normal(size=len(x))).values()) < 1e-9
