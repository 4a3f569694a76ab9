"""Minimise within box bounds: limited-memory BFGS steps, preconditioned by an exact Hessian renewed now and then.

A Hessian costs as much as dozens of gradients, so each is used for many steps. Parameters pressed against a bound
are left out of the step and stay exactly on it.
"""

from typing import NamedTuple

import numpy as np

from sca.compiler.kernels import Floats, Floats2, Ints, copy, fill, kernel, sqrt
from sca.estimation.linear_algebra import Lapack, factorise, lapack, solve
from sca.estimation.sweeps import GRADIENT, OBJECTIVE, Binding, differentiate, evaluate

MEMORY = 20
LONGEST_STEP = 2.0
# Changes in the objective below this share of it are rounding error; the slope must then decide.
ROUNDING = 1e-12
# Places in `Search.status`.
VALUE, LARGEST, DAMPING = range(3)
# Places in `Search.counts`.
GRADIENTS, HESSIANS, STORED, MOVING = range(4)


class OptimiserState(NamedTuple):
    x: Floats
    gradient: Floats
    lower: Floats
    upper: Floats
    rows: Ints  # the parameters to estimate; the others stay where they are
    trial: Floats
    trial_gradient: Floats
    direction: Floats
    packed: Floats
    moving: Ints  # those of `rows` that the factor covers
    held: Ints
    hessian: Floats2
    factor: Floats2
    steps: Floats2
    changes: Floats2
    curvatures: Floats
    shares: Floats
    status: Floats
    counts: Ints
    routines: Lapack


def new_search(x: np.ndarray, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray) -> OptimiserState:
    n = len(x)
    vectors, whole, history = np.zeros((5, n)), np.zeros((2, n), np.int64), np.zeros((2, MEMORY, n))
    return OptimiserState(
        x=np.clip(x, lower, upper),
        gradient=vectors[0],
        lower=lower,
        upper=upper,
        rows=rows,
        trial=vectors[1],
        trial_gradient=vectors[2],
        direction=vectors[3],
        packed=vectors[4],
        moving=whole[0],
        held=whole[1],
        hessian=np.zeros((n, n)),
        factor=np.empty((n, n)),
        steps=history[0],
        changes=history[1],
        curvatures=np.zeros(MEMORY),
        shares=np.zeros(MEMORY),
        status=np.zeros(3),
        counts=np.zeros(4, np.int64),
        routines=lapack(),
    )


@kernel
def dot(a: Floats, b: Floats) -> float:
    # Four running sums, since the compiler may not reorder one.
    s0 = s1 = s2 = s3 = 0.0
    n = len(a)
    for block in range(n >> 2):
        i = 4 * block
        s0, s1, s2, s3 = s0 + a[i] * b[i], s1 + a[i + 1] * b[i + 1], s2 + a[i + 2] * b[i + 2], s3 + a[i + 3] * b[i + 3]
    for i in range(n - (n & 3), n):
        s0 += a[i] * b[i]
    return (s0 + s1) + (s2 + s3)


@kernel
def add_multiple(target: Floats, multiple: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += multiple * source[i]


@kernel
def hold_at_bounds(search: OptimiserState) -> bool:
    """Mark the parameters pressed against a bound, note the largest other gradient, and say if the marks changed."""
    changed, largest = False, 0.0
    for row in range(len(search.rows)):
        i = search.rows[row]
        x, slope = search.x[i], search.gradient[i]
        held = 1 if (x <= search.lower[i] and slope >= 0.0) or (x >= search.upper[i] and slope <= 0.0) else 0
        changed = changed or held != search.held[i]
        search.held[i] = held
        if not held:
            largest = max(largest, abs(slope))
    search.status[LARGEST] = largest
    return changed


@kernel
def precondition(search: OptimiserState, ridge: float) -> bool:
    """Factorise the Hessian of the moving parameters, with its diagonal raised until it is positive definite."""
    size = 0
    for row in range(len(search.rows)):
        if not search.held[search.rows[row]]:
            search.moving[size] = search.rows[row]
            size += 1
    search.counts[MOVING] = size
    while search.status[DAMPING] < 1e14:
        for row in range(size):
            source, target = search.hessian[search.moving[row]], search.factor[row]
            for column in range(row + 1):
                target[column] = source[search.moving[column]]
            target[row] += (1.0 + 0.01 * abs(target[row])) * search.status[DAMPING] + ridge
        if factorise(search.routines, search.factor, size):
            return True
        search.status[DAMPING] = max(4.0 * search.status[DAMPING], ridge, 1e-12)
    return False


@kernel
def apply_inverse(search: OptimiserState, source: Floats, target: Floats) -> None:
    for row in range(search.counts[MOVING]):
        search.packed[row] = source[search.moving[row]]
    solve(search.routines, search.factor, search.packed)
    fill(target, 0.0)
    for row in range(search.counts[MOVING]):
        target[search.moving[row]] = search.packed[row]


@kernel
def choose_direction(search: OptimiserState) -> None:
    """The two-loop recursion of Nocedal (1980), with the factor as its first guess at the Hessian."""
    direction, stored = search.direction, search.counts[STORED]
    fill(direction, 0.0)
    for row in range(search.counts[MOVING]):
        direction[search.moving[row]] = -search.gradient[search.moving[row]]
    oldest = max(0, stored - MEMORY)
    for number in range(stored - 1, oldest - 1, -1):
        pair = number % MEMORY
        search.shares[pair] = dot(search.steps[pair], direction) / search.curvatures[pair]
        add_multiple(direction, -search.shares[pair], search.changes[pair])
    apply_inverse(search, direction, direction)
    for number in range(oldest, stored):
        pair = number % MEMORY
        share = search.shares[pair] - dot(search.changes[pair], direction) / search.curvatures[pair]
        add_multiple(direction, share, search.steps[pair])
    for i in range(len(direction)):
        if search.held[i]:
            direction[i] = 0.0


@kernel
def remember(search: OptimiserState) -> None:
    """Keep the step just taken and the change in gradient, if they show positive curvature."""
    step, change = search.direction, search.packed
    fill(change, 0.0)
    for row in range(search.counts[MOVING]):
        i = search.moving[row]
        change[i] = search.trial_gradient[i] - search.gradient[i]
    for i in range(len(step)):
        step[i] = search.trial[i] - search.x[i]
    curvature = dot(step, change)
    if curvature > 1e-10 * sqrt(dot(step, step) * dot(change, change)):
        pair = search.counts[STORED] % MEMORY
        copy(step, search.steps[pair])
        copy(change, search.changes[pair])
        search.curvatures[pair] = curvature
        search.counts[STORED] += 1


@kernel
def lowest(search: OptimiserState, i: int) -> float:
    """How far one step may lower a parameter.

    Likelihoods often soar as a positive quantity nears 0 and then go flat, so that a leap to the bound would stick.
    """
    room = search.x[i] - search.lower[i]
    return search.lower[i] + 0.1 * room if search.lower[i] >= 0.0 and room > 1e-6 else search.lower[i]


@kernel
def take_step(binding: Binding, search: OptimiserState) -> bool:
    """Backtrack along the direction, bent by the bounds, until the objective falls."""
    x, direction, trial = search.x, search.direction, search.trial
    longest, first_bound = 0.0, 1e300
    for i in range(len(x)):
        if direction[i] != 0.0:
            room = (search.upper[i] if direction[i] > 0.0 else lowest(search, i)) - x[i]
            if room != 0.0:
                longest = max(longest, abs(direction[i]))
                first_bound = min(first_bound, room / direction[i] * (1.0 + 1e-12))
    length = min(1.0, LONGEST_STEP / longest)
    for _ in range(30):
        expected = 0.0
        for i in range(len(x)):
            trial[i] = min(max(x[i] + length * direction[i], lowest(search, i)), search.upper[i])
            expected += search.gradient[i] * (trial[i] - x[i])
        shorter = 0.5 * length
        if expected < 0.0:
            value = evaluate(binding, trial, OBJECTIVE + GRADIENT, search.trial_gradient)
            search.counts[GRADIENTS] += 1
            rise, final_slope = value - search.status[VALUE], 0.0
            for i in range(len(x)):
                final_slope += search.trial_gradient[i] * (trial[i] - x[i])
            level = rise <= ROUNDING * (100.0 + abs(value)) and final_slope <= -0.9 * expected
            if (rise <= 1e-4 * expected or level) and abs(value) + abs(final_slope) < 1e300:
                remember(search)
                copy(trial, x)
                copy(search.trial_gradient, search.gradient)
                search.status[VALUE] = value
                return True
            parabola = -0.5 * expected / (rise - expected)
            shorter = length * (min(parabola, 0.5) if parabola > 0.1 else 0.1)
        # Land on a bound rather than creep towards it.
        length = first_bound if shorter < first_bound < length else shorter
    return False


@kernel
def improve(binding: Binding, search: OptimiserState, tolerance: float) -> float:
    """Steps from one fresh Hessian. Returns how many were taken."""
    if search.counts[GRADIENTS] == 0:
        search.status[VALUE] = evaluate(binding, search.x, OBJECTIVE + GRADIENT, search.gradient)
        search.counts[GRADIENTS] = 1
    hold_at_bounds(search)
    if search.status[LARGEST] <= tolerance or not abs(search.status[VALUE]) < 1e300:
        return 0.0
    differentiate(binding, search.x, GRADIENT, search.rows, search.hessian, search.hessian, 0)
    search.counts[HESSIANS] += 1
    # The ridge keeps steps along flat directions short, and vanishes at the optimum.
    ridge = min(0.1 * search.status[LARGEST], 10.0)
    search.status[DAMPING] *= 0.01
    search.counts[STORED] = 0
    changed, taken = True, 0
    while taken < 10 + len(search.rows) // 8 and search.status[LARGEST] > tolerance:
        if changed and not precondition(search, ridge):
            break
        choose_direction(search)
        if not take_step(binding, search):
            break
        taken += 1
        changed = hold_at_bounds(search)
    return float(taken)
