import json

import numpy as np
import pytest

import sca
from sca.assessment.optimum.knife_edges import soften
from sca.estimation.descent import descend_in_phases
from sca.model.assembly import assemble
from tests.formats.asap_twin import AsapTwin, as_text, random_input

STOCKS = [
    "atlantic_herring",
    "bluefish",
    "gom_cod",
    "mackerel",
    "plaice",
    "pollock",
    "redfish",
    "snema_winter_flounder",
    "tautog",
]


@pytest.mark.reference
@pytest.mark.parametrize("name", STOCKS)
def test_lands_on_asaps_optimum(name, reference_data, tmp_path):
    folder = reference_data / "asap" / name
    expected = json.loads((folder / "expected.json").read_text())
    fit = sca.fit(sca.load(folder / "input.dat"))
    assert fit.converged and fit.max_gradient < 1e-6
    assert fit.objective == pytest.approx(expected["objective"], abs=0.001)
    assert fit.n_parameters == expected["n_parameters"] - 1
    for ours, theirs in (("ssb", "ssb"), ("recruits", "recruits"), ("f_mean", "f_report")):
        np.testing.assert_allclose(fit.series(ours).estimate, expected[theirs], rtol=0.001)
        np.testing.assert_allclose(fit.series(ours).se, expected[f"{theirs}_se"], rtol=0.02)
    converted = sca.fit(sca.load(sca.save(fit.stock, tmp_path)))
    assert converted.objective == pytest.approx(fit.objective, abs=1e-6)


@pytest.mark.reference
def test_spawning_biomass_that_no_data_determine_is_flagged(reference_data):
    """Plaice's data stop at age 9, so its oldest first-year fish are only ever guessed."""
    fit = sca.fit(sca.load(reference_data / "asap/plaice/input.dat"))
    assert fit.health["influence"].status == "look"
    assert fit.health["influence"].parameters == ("first_year_numbers[10]", "first_year_numbers[11]")
    assert fit.series("ssb").upper.isna().iloc[0] and fit.series("ssb").upper.notna().iloc[-1]


def load(file, folder):
    (folder / "made_up.dat").write_text(as_text(file))
    return sca.load(folder / "made_up.dat")


@pytest.mark.parametrize("seed", range(40))
def test_every_option_gives_asaps_objective(seed, tmp_path):
    file, random = random_input(seed), np.random.default_rng(seed)
    stock = load(file, tmp_path)
    stock = sca.load(sca.save(stock, tmp_path / "converted")) if seed % 4 == 0 else stock
    problem = assemble(stock).problem()
    x = np.clip(problem.start + random.normal(0, 0.05, len(problem.start)), problem.lower + 0.01, problem.upper)
    state, parameters = problem.state(x), problem.parameters
    twin = AsapTwin(file, dict(zip(parameters.names, parameters.natural(state.parameters), strict=True)))
    assert problem.objective(x) == pytest.approx(twin.total, rel=1e-11)
    np.testing.assert_allclose(state.reported[[1, 3]], [twin.ssb, twin.f_report], rtol=1e-11)


def test_ignored_guesses_leave_fixed_parameters_midway_between_their_bounds(tmp_path):
    file = random_input(1)
    file.ignore, file.phases[:], file.used[:] = 1, [-1, 1, 1, 1, -1, -1, 1, -1], 1
    parameters = assemble(load(file, tmp_path)).parameters
    starts = [parameters.start[parameters.slots[name]] for name in ("f.fleet_1[1990]", "q.index_1", "steepness")]
    assert starts == pytest.approx([-6.5, -12.5, 0.600005])


@pytest.mark.parametrize(
    ("field", "place", "value", "message"),
    [
        ("catch", (0, 1, -1), -1, "catch total of fleet_1 in 1991 is negative"),
        ("catch", (0, 1, 2), -0.5, "catch composition of fleet_1 in 1991 has a negative value"),
        ("months", 0, 40, "index index_1 has month 40"),
        ("shapes", 0, 4, r"line \d+: a block's selectivity option is 4"),
        ("index", (0, 1, 0), 1992, "index_1 has years repeated"),
        ("index", (0, 1, 0), 1980, "index_1 has a value in 1980, outside the file's years"),
        ("rest", -1, 0, "closing test value"),
    ],
)
def test_what_asap_would_misread_is_refused_by_name(field, place, value, message, tmp_path):
    file = random_input(0)
    file.used[:], file.lambdas[:], file.sizes[:], file.catch[:] = 1, 1, 20, 5
    getattr(file, field)[place] = value
    with pytest.raises(sca.InputError, match=message):
        load(file, tmp_path)


@pytest.mark.reference
def test_pollocks_optimum_does_not_hang_on_rounding(reference_data):
    """About half of these descents stop 2.25 too high, with a double logistic's rising limb a step below age 1."""
    folder, random = reference_data / "asap/pollock", np.random.default_rng(0)
    problem = assemble(sca.load(folder / "input.dat")).problem()
    starts = problem.start * random.normal(1, 1e-4, (6, len(problem.start)))
    found = [soften(problem, descend_in_phases(problem, x)).objective for x in starts]
    assert found == pytest.approx([json.loads((folder / "expected.json").read_text())["objective"]] * 6, abs=0.001)
