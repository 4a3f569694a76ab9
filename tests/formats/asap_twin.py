"""Random ASAP3 files that use every option, and ASAP3's objective for them in plain numpy."""

from types import SimpleNamespace

import numpy as np
from scipy.special import expit, gammaln

C = np.log(2 * np.pi) / 2
Y, A, FLEETS, BLOCKS, INDICES, FIRST = 8, 5, 2, 4, 3, 1990


def random_input(seed):
    r = np.random.default_rng(seed)

    def table(count):
        guesses = np.hstack(
            [r.uniform(0.2, 0.9, (count, A)), r.uniform([1, 0.5, 1, 0.5, 3, 0.5], [3, 1, 2, 1, 4, 1], (count, 6))]
        )
        shape = guesses.shape
        return np.stack(
            [guesses, r.choice([-1, 0, 2], shape), r.choice([0, 1, 0.5], shape), r.choice([0, 0.5], shape)], -1
        )

    def penalty(count):
        return np.array([r.choice([0, 1, 0.5], count), r.uniform(0.2, 1, count)])

    f = SimpleNamespace(m=r.uniform(0.1, 0.4, (Y, A)), is_fecundity=r.integers(2), phi=r.choice([0, 0.3]))
    f.maturity, f.weights, f.pointers = (
        r.uniform(0, 1, (Y, A)),
        r.uniform(0.5, 3, (3, Y, A)),
        r.integers(1, 4, 2 * FLEETS + 4),
    )
    f.blocks, f.shapes, f.tables = r.integers(1, BLOCKS, (FLEETS, Y)), r.integers(1, 4, BLOCKS), table(BLOCKS)
    f.fleet_ages = np.array([r.integers(1, 3, FLEETS), r.integers(4, 6, FLEETS)])
    f.f_ages, f.f_weighting, f.k, f.release_m = [2, 4], r.integers(1, 4), r.integers(2), r.choice([0, 0.4, 1], FLEETS)
    f.catch, f.discards = r.uniform(1, 50, (2, FLEETS, Y, A + 1)) * (r.random((2, FLEETS, Y, A + 1)) < 0.92)
    f.released = (
        r.uniform(0.1, 0.6, (FLEETS, Y, A)) * (r.random((FLEETS, 1, A)) < 0.7) * r.integers(2, size=(FLEETS, 1, 1))
    )
    f.units, f.index_weights = r.integers(1, 3, (2, INDICES)), r.integers(1, 4, INDICES)
    f.months, f.borrow = r.choice([-1, 0, 1, 6.5], INDICES), r.choice([-1, -1, 0, 1, 2], INDICES)
    f.index_shapes, f.index_ages = (
        r.integers(1, 4, INDICES),
        np.array([r.integers(1, 3, INDICES), r.integers(3, 6, INDICES)]),
    )
    f.with_ages, f.used, f.index_tables = r.integers(2, size=INDICES), r.choice([0, 1, 1], INDICES), table(INDICES)
    f.index = r.uniform(1, 30, (INDICES, Y, A + 4))
    f.index[..., 0], f.index[..., 2] = FIRST + np.arange(Y), r.choice([0.3, 0.5, 0], (INDICES, Y))
    f.index[:, [0, 4], 1], f.index[:, 2, 3:-1], f.index[:, 3, -1] = r.choice([0, -999, 4], (INDICES, 2)), -999, 0
    f.phases, f.recruit_cv, f.lambdas = (
        r.choice([-1, 0, 1, 3], 8),
        r.uniform(0.3, 1, Y),
        r.choice([0, 1, 2], INDICES + 2 * FLEETS),
    )
    f.cvs, f.sizes = r.uniform(0.1, 0.3, (2, Y, FLEETS)), r.choice([0, 20, 35.5], (2, Y, FLEETS))
    f.f1_penalty, f.step_penalty, f.n1_penalty, f.recruit_lambda = (
        penalty(FLEETS),
        penalty(FLEETS),
        penalty(1),
        r.choice([0, 0.6]),
    )
    f.q_penalty, f.walk_penalty, f.h_penalty, f.scale_penalty = (
        penalty(INDICES),
        penalty(INDICES),
        penalty(1),
        penalty(1),
    )
    f.n1_option, f.n1, f.f1, f.q = (
        r.integers(1, 3),
        r.uniform(50, 200, A),
        r.uniform(0.1, 0.3, FLEETS),
        r.uniform(0.01, 0.1, INDICES),
    )
    f.is_r0, f.scale, f.h, f.ceiling, f.ignore = r.integers(2), 300.0, r.choice([0.7, 1.0]), r.choice([0.1, 5]), 0
    f.rest = [1, *[1] * FLEETS, FIRST + Y + 1, *[0] * 10, *[0] * 8, 0, -23456]
    return f


def as_text(f):
    lines = [" ".join(f"{value:.17g}" for value in np.ravel(field)) + f"  # {name}" for name, field in vars(f).items()]
    return "\n".join([f"{Y} {FIRST} {A} {FLEETS} {BLOCKS} {INDICES}", *lines[:4], "3", *lines[4:], "words may follow"])


def sigma(cv):
    return np.sqrt(np.log(1 + np.where(np.asarray(cv) <= 0, 100, cv) ** 2))


def g(x, s):
    return np.log(s) + x**2 / (2 * s**2)


class AsapTwin:
    """`p` holds parameters by our names; any that is absent stands at its guess."""

    def __init__(self, f, p):
        self.f, self.p, self.total = f, p, 0.0
        curves = [self.curve(f"block_{b + 1}", f.shapes[b], f.tables[b]) for b in range(BLOCKS)]
        self.selectivity = np.array(curves)[f.blocks - 1]
        multiplier = np.array([[p[f"f.fleet_{n + 1}[{FIRST + y}]"] for y in range(Y)] for n in range(FLEETS)])
        caught = multiplier[..., None] * self.selectivity
        rates = caught * (1 - f.released), caught * f.released * f.release_m[:, None, None]
        self.z = f.m + sum(rates).sum(0)
        self.population()
        self.total += 1000 * (np.maximum(caught.max(-1) - f.ceiling, 0) ** 2).sum()
        for n in range(FLEETS):
            self.prior(multiplier[n, 0], f.f1[n], f.phases[0], *f.f1_penalty[:, n])
            self.walk(multiplier[n], f.phases[1], *f.step_penalty[:, n])
            for kind in range(2):
                self.removals(n, kind, self.n * (1 - np.exp(-self.z)) * rates[kind][n] / self.z)
        for n in np.flatnonzero(f.used):
            self.index(n)
        by = [np.ones((Y, A)), self.n, self.n * f.weights[f.pointers[-1] - 1]][f.f_weighting - 1]
        self.f_report = np.average((self.z - f.m)[:, 1:4], 1, by[:, 1:4])

    def prior(self, value, guess, phase, weight, cv, constant=True):
        if phase >= 0:
            self.total += weight * (g(np.log(value / guess), sigma(cv)) + self.f.k * constant * (C + np.log(guess)))
        else:
            assert np.isclose(value, guess)

    def walk(self, values, phase, weight, cv):
        steps = np.diff(np.log(values))
        if phase >= 0:
            self.total += weight * (np.log(sigma(cv)) + steps @ steps / (2 * sigma(cv) ** 2) + self.f.k * C)
        else:
            assert np.allclose(steps, 0)

    def curve(self, name, shape, table):
        rows = {1: table[:A], 2: table[A : A + 2], 3: table[A + 2 :]}[shape]
        labels = range(1, A + 1) if shape == 1 else ["a50", "slope", "falling_a50", "falling_slope"]
        v = [self.p.get(f"selectivity.{name}[{label}]", row[0]) for label, row in zip(labels, rows, strict=False)]
        for value, row in zip(v, rows, strict=True):
            self.prior(value, *row, constant=row[1] != 0)
        if shape == 1:
            return np.array(v)
        ages = np.arange(1, A + 1)
        curve = expit((ages - v[0]) / v[1]) * (1 - expit((ages - v[2]) / v[3]) if shape == 3 else 1)
        return curve / curve.max()

    def population(self):
        f, p, z = self.f, self.p, self.z
        fecundity = f.maturity * (1 if f.is_fecundity else f.weights[f.pointers[-2] - 1])
        phi0 = self.decline(f.m[-1]) @ (fecundity[-1] * np.exp(-f.phi * f.m[-1]))
        h, scale = p["steepness"], p["unfished_recruits" if f.is_r0 else "unfished_ssb"]
        r0, spawning = scale if f.is_r0 else scale / phi0, fecundity * np.exp(-f.phi * z)
        e = np.array([p[f"recruitment_deviation[{FIRST + y}]"] for y in range(Y)])
        assert abs(e.sum()) < 1e-12
        n, expected = np.zeros((Y, A)), np.zeros(Y)
        n[0, 1:] = [p[f"first_year_numbers[{a}]"] for a in range(2, A + 1)]
        for y in range(Y):
            parents = n[max(y - 1, 0)] @ spawning[max(y - 1, 0)]
            expected[y] = 4 * h * r0 * parents / (r0 * phi0 * (1 - h) + (5 * h - 1) * parents)
            n[y, 0] = expected[y] * np.exp(e[y])
            if y + 1 < Y:
                n[y + 1, 1:] = (n[y] * np.exp(-z[y]))[:-1]
                n[y + 1, -1] += n[y, -1] * np.exp(-z[y, -1])
        self.n, self.ssb = n, (n * spawning).sum(1)
        self.prior(scale, f.scale, f.phases[6], *f.scale_penalty[:, 0])
        self.prior(h, f.h, f.phases[7], *f.h_penalty[:, 0])
        if f.phases[2] >= 0:
            self.total += f.recruit_lambda * (g(e, sigma(f.recruit_cv)).sum() + f.k * (Y * C + np.log(expected).sum()))
        if f.phases[3] >= 0:
            target, s = (
                np.log(f.n1 if f.n1_option == 2 else expected[0] * self.decline(z[0])),
                sigma(f.n1_penalty[1, 0]),
            )
            self.total += f.n1_penalty[0, 0] * (
                target.sum() + np.log(s) + ((np.log(n[0]) - target) ** 2).sum() / (2 * s**2) + f.k * C
            )
        assert f.phases[3] > 0 or np.allclose(n[0, 1:], f.n1[1:])

    def decline(self, z):
        alive = np.exp(-np.append(0, np.cumsum(z[:-1])))
        return np.append(alive[:-1], alive[-1] / (1 - np.exp(-z[-1])))

    def composition(self, observed, predicted, size, counted=1):
        observed = observed / observed.sum() if observed.sum() > 0 else 0 * observed
        predicted = np.maximum(predicted / (predicted.sum() or 1), 1e-15)
        self.total -= size * (counted * observed) @ np.log(predicted)
        if size > 0:
            self.total += self.f.k * (gammaln(np.floor(size * observed + 0.5) + 1).sum() - gammaln(np.floor(size) + 1))

    def removals(self, n, kind, at_age):
        f, ages = self.f, slice(self.f.fleet_ages[0, n] - 1, self.f.fleet_ages[1, n])
        data = (f.catch, f.discards)[kind][n]
        predicted, logs = (
            (at_age * f.weights[f.pointers[2 * n + kind] - 1])[:, ages].sum(1),
            np.log(data[data[:, -1] > 0, -1]),
        )
        errors = g(np.log(data[:, -1] + 1e-5) - np.log(predicted + 1e-5), sigma(f.cvs[kind, :, n]))
        self.total += f.lambdas[INDICES + kind * FLEETS + n] * (
            errors.sum() + f.k * (C + (logs[-1:] if kind else logs)).sum()
        )
        for y in range(Y):
            counted = f.released[n, y, ages] > 0 if kind else 1
            self.composition(data[y, ages] * (data[y, -1] > 0), at_age[y, ages], f.sizes[kind, y, n], counted)

    def index(self, n):
        f, name, ages = self.f, f"index_{n + 1}", slice(self.f.index_ages[0, n] - 1, self.f.index_ages[1, n])
        own, month, weight = (
            self.curve(name, f.index_shapes[n], f.index_tables[n]),
            f.months[n],
            f.weights[f.index_weights[n] - 1],
        )
        alive = (1 - np.exp(-self.z)) / self.z if month == -1 else np.exp(-self.z * (month - 1) / 12)
        seen, years = (
            self.n * alive * (self.selectivity[f.borrow[n] - 1] if f.borrow[n] > 0 else own),
            np.flatnonzero(f.index[n, :, 1] > 0),
        )
        q, rows = (
            np.array([self.p.get(f"q.{name}") or self.p[f"q.{name}[{FIRST + y}]"] for y in years]),
            f.index[n, years],
        )
        self.prior(q[0], f.q[n], f.phases[4], *f.q_penalty[:, n])
        self.walk(q, f.phases[5], *f.walk_penalty[:, n])
        total, split = ((seen * (weight if unit == 1 else 1))[years, ages] for unit in f.units[:, n])
        errors = g(np.log(rows[:, 1] / (q * total.sum(1))), sigma(rows[:, 2]))
        self.total += f.lambdas[n] * (errors + f.k * (C + np.log(rows[:, 1]))).sum()
        for row, predicted in zip(rows, split, strict=True) if f.with_ages[n] else ():
            self.composition(row[3:-1][ages], predicted, row[-1])
