"""Check a model's adjoint and its compiled code against the complex step on its plain Python source."""

import numpy as np

from sca.estimation.problem import Problem

STEP = 1e-30


def derivative_errors(problem: Problem, x: np.ndarray, direction: np.ndarray) -> dict[str, float]:
    """Relative errors of the compiled objective, and of its gradient, Hessian and Jacobian along `direction`.

    The reference gradient comes from the forward kernels alone, so it shares no code with the adjoint.
    """
    model, layout = problem.model, problem.layout
    # Starting from NaN shows up any value that is read before it is written.
    state, d_state = layout.views(np.full(layout.size, np.nan, complex)), layout.views(np.zeros(layout.size, complex))
    state.parameters[:] = problem.parameters.expand(x + 1j * STEP * direction)
    with np.errstate(all="ignore"):
        model.forward(problem.data, state)
        objective = complex(model.objective(problem.data, state))
        model.adjoint(problem.data, state, d_state)
        model.report(problem.data, state)
    value, gradient = problem.gradient(x)
    hessian, jacobian = problem.curvature(x)
    exists = ~np.isnan(problem.state(x).reported.ravel())
    pairs = {
        "objective": (value, objective.real),
        "gradient": (gradient @ direction, objective.imag / STEP),
        "hessian": (hessian @ direction, d_state.parameters.imag @ problem.parameters.expansion() / STEP),
        "symmetry": (hessian, hessian.T),
        "jacobian": ((jacobian @ direction)[exists], state.reported.ravel().imag[exists] / STEP),
    }
    return {
        name: float(np.max(np.abs(found - expected), initial=0.0) / (1e-6 + np.max(np.abs(expected), initial=0.0)))
        for name, (found, expected) in pairs.items()
    }
