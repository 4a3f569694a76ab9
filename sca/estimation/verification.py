"""Check a model's adjoint and its compiled code against the complex step on its plain Python source.

For a tiny h, f(x + i h d) = f(x) + i h f'(x) d to rounding, so the imaginary part over h is the derivative along d.
Unlike a finite difference it subtracts nothing, and so loses no digits (Squire and Trapp 1998, SIAM Review 40).
"""

import numpy as np

from sca.estimation.problem import Problem

STEP = 1e-30


def derivative_errors(problem: Problem, x: np.ndarray, direction: np.ndarray) -> dict[str, float]:
    """Relative errors of the compiled objective, and of its gradient, Hessian and Jacobian along `direction`.

    The reference gradient comes from the forward kernels alone, so it shares no code with the adjoint.
    """
    model, layout = problem.model, problem.layout
    # Starting from NaN shows up any value that is read before it is written.
    state = layout.views(np.full(layout.size, np.nan, complex))
    d_state = layout.views(np.zeros(layout.size, complex))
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
    return {name: _relative_error(compiled, reference) for name, (compiled, reference) in pairs.items()}


def _relative_error(compiled: np.ndarray | float, reference: np.ndarray | float) -> float:
    largest_error = np.max(np.abs(compiled - reference), initial=0.0)
    return float(largest_error / (1e-6 + np.max(np.abs(reference), initial=0.0)))
