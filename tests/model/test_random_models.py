import numpy as np
import pytest

from sca.assessment.fit import series_names
from sca.estimation.verification import derivative_errors
from sca.model.assembly import assemble
from tests.model.random_stocks import RandomStock
from tests.model.twin import Twin

SEEDS = range(60)


@pytest.mark.parametrize("seed", SEEDS)
def test_adjoints_and_dual_numbers_agree_with_the_complex_step(seed):
    maker = RandomStock(seed)
    problem = assemble(maker.stock()).problem()
    x = maker.point(problem)
    errors = derivative_errors(problem, x, maker.random.normal(size=len(x)))
    assert all(error < 1e-9 for error in errors.values()), errors


@pytest.mark.parametrize("seed", SEEDS)
def test_the_model_agrees_with_its_numpy_twin(seed):
    maker = RandomStock(seed)
    stock = maker.stock()
    assembly = assemble(stock)
    problem, parameters = assembly.problem(), assembly.parameters
    x = maker.point(problem)
    state = problem.state(x)
    twin = Twin(stock, dict(zip(parameters.names, parameters.natural(state.parameters), strict=True)))
    np.testing.assert_allclose(state.numbers, twin.n, rtol=1e-11)
    np.testing.assert_allclose(state.fishing, twin.f, rtol=1e-11)
    np.testing.assert_allclose(state.reported, [twin.series[name] for name in series_names(stock)], rtol=1e-11)
    found = dict(zip(assembly.components, state.likelihood, strict=True))
    for name in found.keys() | twin.likelihood.keys():
        assert found.get(name, 0) == pytest.approx(twin.likelihood.get(name, 0), rel=1e-10), name
    weights = [stock.component_weights.get(name.split(".")[0], 1.0) for name in twin.likelihood]
    assert problem.objective(x) == pytest.approx(np.dot(weights, list(twin.likelihood.values())), rel=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_a_double_normal_with_a_plateau_and_a_floor(seed):
    maker = RandomStock(seed)
    first = maker.ages[0]
    shape = {"peak": first + 0.6, "rising_sd": 1.0, "falling_sd": 0.8, "plateau": 0.7, "floor": 0.2}
    settings = {f"selectivity.fleet0[{name}]": {"start": value, "fixed": False} for name, value in shape.items()}
    stock = maker.stock().edit({"fleets.fleet0.selectivity": "double_normal"}, parameters=settings)
    problem = assemble(stock).problem()
    falling = 0.2 + 0.8 * np.exp(-0.5 * (np.array([0.7, 1.7]) / 0.8) ** 2)
    np.testing.assert_allclose(problem.state(problem.start).selectivity[0, :4], [np.exp(-0.18), 1, *falling])
    x = maker.point(problem)
    assert max(derivative_errors(problem, x, maker.random.normal(size=len(x))).values()) < 1e-9
