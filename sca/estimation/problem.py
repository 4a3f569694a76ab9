"""A model bound to its data and parameters: objective, gradient, Hessian and minimum."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, address
from sca.compiler.machine_code import MachineCode, load
from sca.compiler.records import DUAL_WIDTH, Layout, Packed
from sca.estimation import optimiser
from sca.estimation.blas_threads import one_thread
from sca.estimation.model import Model
from sca.estimation.optimiser import OptimiserState, improve
from sca.estimation.parameters import Parameters
from sca.estimation.sweeps import GRADIENT, OBJECTIVE, REPORT, Binding, Sweep, differentiate, evaluate

MOST_HESSIANS = 200


class Minimum(NamedTuple):
    x: np.ndarray
    objective: float
    max_gradient: float
    gradients: int
    hessians: int


class Request(NamedTuple):
    x: Floats
    gradient: Floats
    rows: Ints
    hessian: Floats2
    jacobian: Floats2
    first_value: int


def _serve(binding: Binding, request: Request, task: int) -> float:
    if len(request.rows):
        differentiate(binding, request.x, task, request.rows, request.hessian, request.jacobian, request.first_value)
        return 0.0
    return evaluate(binding, request.x, task, request.gradient)


def _improve(binding: Binding, search: OptimiserState, digits: int) -> float:
    tolerance = 1.0
    for _ in range(digits):
        tolerance *= 0.1
    return improve(binding, search, tolerance)


_SERVE = MachineCode(__name__, _serve, (Binding, Request, int))
_IMPROVE = MachineCode(__name__, _improve, (Binding, OptimiserState, int))


class Problem:
    """`x` is always the vector of free parameters, on the scale of estimation.

    `shapes` gives the shape of each field of the state but `parameters`. A problem owns its working memory, so each
    thread needs its own `copy()`. `essential` indexes the reported values that the data must determine.
    """

    def __init__(
        self,
        model: Model,
        data: Any,
        shapes: Mapping[str, tuple[int, ...]],
        parameters: Parameters,
        essential: Any = ...,
    ) -> None:
        self.model, self.data, self.shapes, self.parameters = model, data, shapes, parameters
        load(model.name, model.plain, model.dual, _SERVE, _IMPROVE)
        self.essential, free = essential, parameters.free
        self.lower, self.upper = parameters.lower[free], parameters.upper[free]
        self.start = np.clip(parameters.start[free], self.lower, self.upper)
        self.layout = Layout(model.state_class, {**shapes, "parameters": (len(parameters),)})
        self._held: list[Any] = [Packed(data)]
        plain, dual = self._sweep(model.plain, 1), self._sweep(model.dual, DUAL_WIDTH)
        self._state = plain.values[:, 0]
        target, source, multiple = np.array(parameters.links, float).reshape(-1, 3).T
        self._binding = Packed(Binding(plain, dual, parameters.start, free, target, source, multiple))
        self._x, self._gradient = np.zeros(len(free)), np.zeros(len(free))
        self._request = Packed(Request(self._x, self._gradient, free[:0], np.empty((0, 0)), np.empty((0, 0)), 0))

    def _sweep(self, code: MachineCode, width: int) -> Sweep:
        (values, state), (d_values, d_state) = self.layout.allocate(width), self.layout.allocate(width)
        self._held += [state, d_state]
        pointers = (code.address, self._held[0].address, address(state), address(d_state))
        return Sweep(*pointers, values.reshape(-1, width), d_values.reshape(-1, width), d_values)

    def copy(self, parameters: Parameters | None = None) -> "Problem":
        return Problem(
            self.model, self.data, self.shapes, self.parameters if parameters is None else parameters, self.essential
        )

    def _run(self, x: np.ndarray, task: int) -> float:
        self._x[:] = x
        return _SERVE(self._binding.address, self._request.address, task)

    def objective(self, x: np.ndarray) -> float:
        return self._run(x, OBJECTIVE)

    def gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective and its gradient."""
        return self._run(x, OBJECTIVE + GRADIENT), self._gradient.copy()

    def forward(self, x: np.ndarray) -> Any:
        """The state after the forward pass alone. The next call overwrites it."""
        self._run(x, 0)
        return self.layout.views(self._state)

    def state(self, x: np.ndarray) -> Any:
        """Everything that the model computes at `x`."""
        self._run(x, OBJECTIVE + REPORT)
        return self.layout.views(self._state.copy())

    def jacobian(self, x: np.ndarray, field: str) -> np.ndarray:
        """Derivatives of any field of the state, flattened: a row for each of its values."""
        return self._differentiate(x, field, REPORT)[1]

    def curvature(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian, and the Jacobian of the reported values."""
        return self._differentiate(x, "reported", GRADIENT + REPORT)

    def _differentiate(self, x: np.ndarray, field: str, task: int) -> tuple[np.ndarray, np.ndarray]:
        n, (first, last, _) = len(self._x), self.layout.places[field]
        self._x[:] = x
        hessian, jacobian = np.empty((n, n * bool(task & GRADIENT))), np.empty((n, last - first))
        request = Packed(Request(self._x, self._gradient, np.arange(n), hessian, jacobian, first))
        _SERVE(self._binding.address, request.address, task)
        return hessian, jacobian.T

    def minimise(self, x: np.ndarray | None = None, only: np.ndarray | None = None, digits: int = 8) -> Minimum:
        """Descend from `x` until no gradient exceeds 10^-digits, or nothing more is gained.

        `only` marks the parameters that may move.
        """
        rows = np.arange(len(self._x)) if only is None else np.flatnonzero(only)
        start = self.start if x is None else np.asarray(x, float)
        if start.shape != self.start.shape:
            raise ValueError(f"expected {len(self.start)} starting values, not {start.shape}")
        search = optimiser.new_search(start, self.lower, self.upper, rows)
        packed, status = Packed(search), search.status
        value, largest, idle = np.inf, np.inf, 0
        with one_thread():
            # Coming back to Python after each Hessian lets an interrupt through.
            for _ in range(MOST_HESSIANS):
                if not _IMPROVE(self._binding.address, packed.address, digits):
                    break
                gained = status[optimiser.VALUE] < value - 1e-9 or status[optimiser.LARGEST] < 0.5 * largest
                value, largest = status[optimiser.VALUE], min(largest, status[optimiser.LARGEST])
                idle = 0 if gained else idle + 1
                if idle == 3:
                    break
        gradients, hessians = search.counts[[optimiser.GRADIENTS, optimiser.HESSIANS]].tolist()
        return Minimum(search.x, float(status[optimiser.VALUE]), float(status[optimiser.LARGEST]), gradients, hessians)
