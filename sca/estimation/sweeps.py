"""Gradient, Hessian and Jacobian of any model, from sweeps of its compiled entry points."""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Floats2, Ints, call, fill, kernel
from sca.compiler.records import DUAL_WIDTH

# What a sweep is to do after the forward pass; these add up.
OBJECTIVE, GRADIENT, REPORT = 1, 2, 4


class Sweep(NamedTuple):
    """A model's entry point for one kind of number, with its state and the state's adjoint as flat buffers."""

    entry: int
    data: int
    state: int
    d_state: int
    values: Floats2  # value by lane
    d_values: Floats2
    d_flat: Floats


class Binding(NamedTuple):
    plain: Sweep
    dual: Sweep
    start: Floats
    free: Ints
    link_target: Ints
    link_source: Ints
    link_multiple: Floats


@kernel
def run(binding: Binding, sweep: Sweep, x: Floats, task: int, seeded: Ints, first: int, count: int) -> float:
    """One sweep at `x`. Lane 1 onwards carry derivatives by `count` free parameters, from `seeded[first]`."""
    values, d_values = sweep.values, sweep.d_values
    lanes = values.shape[1]
    for slot in range(len(binding.start)):
        fill(values[slot], 0.0)
        values[slot, 0] = binding.start[slot]
    for index in range(len(x)):
        values[binding.free[index], 0] = x[index]
    for lane in range(count):
        values[binding.free[seeded[first + lane]], lane + 1] = 1.0
    n_links = len(binding.link_target)
    for link in range(n_links):
        target, source = binding.link_target[link], binding.link_source[link]
        for lane in range(lanes):
            values[target, lane] += binding.link_multiple[link] * values[source, lane]
    if task & GRADIENT:
        fill(sweep.d_flat, 0.0)
    objective = call(sweep.entry, sweep.data, sweep.state, sweep.d_state, task)
    if task & GRADIENT:
        for link in range(n_links - 1, -1, -1):
            target, source = binding.link_target[link], binding.link_source[link]
            for lane in range(lanes):
                d_values[source, lane] += binding.link_multiple[link] * d_values[target, lane]
    return objective


@kernel
def evaluate(binding: Binding, x: Floats, task: int, gradient: Floats) -> float:
    objective = run(binding, binding.plain, x, task, binding.free, len(x), len(x) - len(x))
    if task & GRADIENT:
        for index in range(len(x)):
            gradient[index] = binding.plain.d_values[binding.free[index], 0]
    return objective


@kernel
def differentiate(
    binding: Binding, x: Floats, task: int, rows: Ints, hessian: Floats2, jacobian: Floats2, first_value: int
) -> None:
    """Fill `rows` of the Hessian and, if the task has REPORT, of the transposed Jacobian of a run of state values."""
    dual = binding.dual
    first = 0
    while first < len(rows):
        count = min(DUAL_WIDTH - 1, len(rows) - first)
        run(binding, dual, x, task, rows, first, count)
        for lane in range(count):
            row = rows[first + lane]
            for index in range(hessian.shape[1]):
                hessian[row, index] = dual.d_values[binding.free[index], lane + 1]
            if task & REPORT:
                for index in range(jacobian.shape[1]):
                    jacobian[row, index] = dual.values[first_value + index, lane + 1]
        first += count
