"""The model of docs/model.md in plain numpy, from a Stock and parameters by name. Shares no code with the kernels."""

import itertools

import numpy as np
from scipy import special, stats


def normal(x, mean, sd):
    """Without the 2 pi term."""
    return float(np.sum(-stats.norm.logpdf(x, mean, sd) - np.log(2 * np.pi) / 2))


def log_sd(cv):
    return np.sqrt(np.log(1 + np.asarray(cv) ** 2))


class Twin:
    def __init__(self, stock, values):
        self.stock, self.p = stock, values
        self.years, self.ages = np.array(stock.year_range), np.array(stock.age_range)
        self.likelihood = {}
        self.mortality()
        self.population()
        self.report()
        for fleet in stock.fleets.values():
            self.score_fleet(fleet)
        for index in stock.indices.values():
            self.score_index(index)
        for name, tags in stock.tag_f.items():
            f = sum(self.fleet_f[fleet] for fleet in tags.fleets or stock.fleets)
            self.score_totals(
                f"tag_f.{name}", tags.values, f.max(1) if tags.age is None else f[:, tags.age - self.ages[0]]
            )
        self.score_population()

    def grid(self, schedule, default=None, oldest=None):
        ages = range(self.ages[0], (oldest or self.ages[-1]) + 1)
        return default if schedule is None else schedule.over(self.stock.year_range, ages)

    def group(self, stem):
        return np.array([value for name, value in self.p.items() if name.startswith(f"{stem}[")])

    def add(self, component, amount):
        self.likelihood[component] = self.likelihood.get(component, 0.0) + amount

    def selectivities(self, sampler, years):
        """By year and age. Curves of free logs get a top of 1 if F or q is compared across the blocks of `years`."""
        values = np.array([self.selectivity(sampler, year) for year in self.years])
        owner = self.stock.fleets["fleet0"] if sampler.selectivity and sampler.selectivity.same_as else sampler
        choice = owner.selectivity
        if choice is None or choice.form not in ("by_age", "shared_ratios"):
            return values
        blocks = np.searchsorted(choice.blocks, years, "right")
        if sampler.role == "fleet":
            compared = len(set(blocks)) > 1 and not choice.step_sd
        else:
            q_blocks = np.searchsorted(sampler.catchability.blocks, years, "right")
            compared = len(set(zip(q_blocks, blocks, strict=True))) > len(set(q_blocks))
        if not compared:
            return values
        counted = np.isin(self.ages, self.stock.ages_seen(owner) if owner.role == "index" else self.ages)
        for row in values[:, counted].any(axis=1).nonzero()[0]:
            logs = np.log(values[row, counted])
            values[row] /= np.exp(special.softmax(50 * logs) @ logs)
        return values

    def selectivity(self, sampler, year):
        choice = sampler.selectivity
        if choice is None:
            return np.ones(len(self.ages))
        if choice.same_as:
            return self.selectivity(self.stock.fleets[choice.same_as], year)
        stem = f"selectivity.{sampler.name}" + (
            f".{max(b for b in choice.blocks if b <= year)}" if choice.blocks else ""
        )
        ages, own = np.minimum(self.ages, choice.flat_from or 999), self.group(stem)
        if choice.form == "fixed":
            return self.grid(choice.values)[0]
        if not len(own):
            return np.zeros(len(ages))  # a block without data
        if choice.form == "shared_ratios":
            return np.array([own[0], own[1], *(own[1] * self.group("selectivity_ratio"))])[
                np.minimum(ages - ages[0], 3)
            ]
        if choice.form in ("by_age", "proportions"):
            labelled = [age for age in self.ages if f"{stem}[{age}]" in self.p]
            return own[np.clip(ages, labelled[0], labelled[-1]) - labelled[0]]
        if choice.form == "double_normal":
            return np.exp(-0.5 * ((ages - own[0]) / np.where(ages < own[0], own[1], own[2])) ** 2)
        curve = special.expit((ages - own[0]) / own[1])
        curve = curve * (1 - special.expit((ages - own[2]) / own[3])) if choice.form == "double_logistic" else curve
        return curve / curve.max()

    def mortality(self):
        biology, oldest = self.stock.biology, self.stock.oldest_age
        self.caught, self.fleet_f = {}, {}
        for name, fleet in self.stock.fleets.items():
            f = np.array([self.p.get(f"f.{name}[{y}]", 0) for y in self.years])
            self.caught[name] = f[:, None] * self.selectivities(fleet, self.years[f > 0])
            released = self.grid(fleet.release_share, 0.0)
            self.fleet_f[name] = self.caught[name] * (1 - released + released * (fleet.release_mortality or 0))
        self.f = sum(self.fleet_f.values())
        self.long_m = self.p["natural_mortality_multiplier"] * self.grid(biology.natural_mortality, oldest=oldest)
        self.fecundity = self.grid(biology.maturity, oldest=oldest) * self.grid(biology.weight, oldest=oldest)
        self.m_share = self.grid(biology.spawning_time, 0 * self.long_m, oldest)
        self.f_share = self.grid(biology.f_before_spawning, self.m_share, oldest)
        self.z = self.f + self.long_m[:, : len(self.ages)]

    def per_recruit(self, year, f, n_ages):
        """Survivors, and spawning for each fish."""
        f, m = np.pad(f, (0, n_ages - len(f)), "edge"), self.long_m[year, :n_ages]
        alive = np.exp(-np.concatenate([[0], np.cumsum(f + m)[:-1]]))
        alive[-1] /= 1 - np.exp(-f[-1] - m[-1])
        return alive, self.fecundity[year, :n_ages] * np.exp(
            -self.f_share[year, :n_ages] * f - self.m_share[year, :n_ages] * m
        )

    def stock_recruit(self):
        """Recruits from SSB, and in equilibrium at a spawning per recruit."""
        form, h = self.stock.recruitment.form, self.p.get("steepness")
        phi = np.dot(*self.per_recruit(-1, 0 * self.f[0], len(self.ages)))
        r0 = self.p.get("mean_recruits") or self.p.get("unfished_recruits") or self.p["unfished_ssb"] / phi
        if form == "mean":
            return (lambda ssb: r0), (lambda per_recruit: r0)
        if form == "beverton_holt":
            alpha, beta = 4 * h * r0 / (5 * h - 1), r0 * phi * (1 - h) / (5 * h - 1)
            return (lambda ssb: alpha * ssb / (beta + ssb)), (lambda per_recruit: alpha - beta / per_recruit)
        alpha, beta = (5 * h) ** 1.25 / phi, 1.25 * np.log(5 * h) / (r0 * phi)
        return (lambda ssb: alpha * ssb * np.exp(-beta * ssb)), (lambda s: np.log(alpha * s) / (beta * s))

    def population(self):
        choices, n_ages, free = self.stock.recruitment, len(self.ages), self.stock.recruitment.form == "free"
        lag = self.ages[0] if choices.lag is None else choices.lag
        curve, equilibrium = (None, None) if free else self.stock_recruit()
        self.decline, first_spawning = self.per_recruit(0, self.p["equilibrium_f_multiplier"] * self.f[0], n_ages)
        settled = self.stock.first_year_numbers.form == "equilibrium"
        start = self.group("recruits")[0] if free else equilibrium(self.decline @ first_spawning)
        n, self.ssb, self.expected = np.zeros_like(self.f), np.zeros(len(self.years)), np.zeros(len(self.years))
        n[0, 1:] = start * self.decline[1:] if settled else self.group("first_year_numbers")
        for y in range(len(self.years)):
            if y:
                survivors = n[y - 1] * np.exp(-self.z[y - 1])
                n[y, 1:] = survivors[:-1]
                n[y, -1] += survivors[-1]
            spawning = self.per_recruit(y, self.f[y], n_ages)[1]
            self.ssb[y] = n[y] @ spawning
            if free:
                n[y, 0] = self.expected[y] = self.group("recruits")[y]
            else:
                self.expected[y] = start if settled and y < max(lag, 1) else curve(self.ssb[max(y - lag, 0)])
                bias = choices.bias_adjustment * choices.sd.values[y, 0] ** 2 / 2
                n[y, 0] = self.expected[y] * np.exp(self.group("recruitment_deviation")[y] - bias)
            self.ssb[y] = n[y] @ spawning
        self.n = n

    def report(self):
        stock, weight, rows = self.stock, self.grid(self.stock.biology.weight), range(len(self.years))
        inside = (self.ages >= stock.f_ages[0]) & (self.ages <= stock.f_ages[1])
        by = {"none": np.ones_like(self.n), "numbers": self.n, "biomass": self.n * weight}[stock.reporting.f_weighting]
        long, young = self.long_m.shape[1], min(5, len(self.ages) - 1)
        spr = [
            np.dot(*self.per_recruit(y, self.f[y], long)) / np.dot(*self.per_recruit(y, 0 * self.f[y], long))
            for y in rows
        ]
        self.series = {
            "recruits": self.n[:, 0],
            "ssb": self.ssb,
            "biomass": (self.n * weight).sum(1),
            "f_mean": np.average(self.f, 1, by * inside),
            "f_full": self.f.max(1),
            "f_oldest": self.f[:, -1],
            "sspr": np.array(spr),
            "sspr_3yr": np.array([np.mean(spr[y - 2 : y + 1]) if y >= 2 else np.nan for y in rows]),
            "sesc": np.exp(-self.f[:, :young].sum(1)),
            "tesc": np.array(
                [np.exp(-np.trace(self.f[y - young + 1 : y + 1])) if y >= young - 1 else np.nan for y in rows]
            ),
            **{f"f.{name}": f.max(1) for name, f in self.fleet_f.items()},
        }

    def score_fleet(self, fleet):
        name, released = fleet.name, self.grid(fleet.release_share, 0.0)
        caught = self.n * self.caught[name] / self.z * (1 - np.exp(-self.z))
        kept = caught / fleet.release_mortality if fleet.kind == "release" else caught * (1 - released)
        weight = self.grid(fleet.weight)
        self.score(
            fleet,
            kept,
            weight,
            catch=fleet.catch,
            catch_composition=fleet.catch_composition,
            catch_at_age=fleet.catch_at_age,
        )
        if fleet.discards:
            dead = caught * released * fleet.release_mortality
            self.score(fleet, dead, weight, discards=fleet.discards, discard_composition=fleet.discard_composition)
        self.add(f"f_steps.{name}", normal(np.diff(np.log(self.group(f"f.{name}"))), 0, fleet.f_steps.sd))
        self.score_selectivity(fleet)

    def score_index(self, index):
        alive = (1 - np.exp(-self.z)) / self.z if index.timing == "average" else np.exp(-index.timing * self.z)
        tables = [one.table.years for one in (index.values, index.composition, index.at_age) if one]
        seen, stem = self.n * alive * self.selectivities(index, np.concatenate(tables)), f"q.{index.name}"
        q = [
            self.p.get(stem) or next(self.p[k] for y in range(year, 0, -1) if (k := f"{stem}[{y}]") in self.p)
            for year in self.years
        ]
        series = {"index": index.values, "index_composition": index.composition, "index_at_age": index.at_age}
        self.score(index, seen * np.array(q)[:, None], self.grid(self.stock.biology.weight), **series)
        if index.catchability.step_sd:
            self.add(f"q_steps.{index.name}", normal(np.diff(np.log(self.group(stem))), 0, index.catchability.step_sd))
        self.score_selectivity(index)

    def score_selectivity(self, sampler):
        choice = sampler.selectivity
        if choice is None or choice.form in (None, "fixed"):
            return
        stems = [f"selectivity.{sampler.name}.{year}" for year in choice.blocks] or [f"selectivity.{sampler.name}"]
        blocks = [
            own[: {"shared_ratios": 2, "double_normal": 3}.get(choice.form)] for s in stems if len(own := self.group(s))
        ]
        if choice.form in ("by_age", "shared_ratios"):
            blocks = np.log(blocks)
            assert np.allclose(blocks.sum(1), 0)
            self.add("selectivity_penalty", choice.penalty * (blocks**2).sum())
        if choice.form == "proportions" and sampler.role == "index":
            blocks = [own[sampler.ages[0] - self.ages[0] : sampler.ages[1] + 1 - self.ages[0]] for own in blocks]
        for before, after in itertools.pairwise(blocks) if choice.step_sd else ():
            self.add(f"selectivity_steps.{sampler.name}", normal(after, before, choice.step_sd))

    def score(self, sampler, at_age, weight, **series):
        first, last = (age - self.ages[0] for age in sampler.ages)
        at_age = at_age * ((self.ages >= sampler.ages[0]) & ((self.ages <= sampler.ages[1]) | sampler.plus_group))
        units = {"numbers": 1, "weight": weight, "spawning_biomass": self.fecundity[:, : len(self.ages)]}
        for kind, one in series.items():
            if one is not None and not one.by_age:
                self.score_totals(f"{kind}.{sampler.name}", one, (at_age * units[sampler.units]).sum(1))
            elif one is not None:
                read = at_age * units[getattr(one, "units", "numbers")]
                read = read if one.ageing_error is None else read @ one.ageing_error
                bins = read[:, first : last + 1].copy()
                bins[:, -1] += sampler.plus_group * read[:, last + 1 :].sum(1)
                scorer = self.score_composition if kind.endswith("composition") else self.score_totals
                scorer(f"{kind}.{sampler.name}", one, bins)

    def score_totals(self, name, series, predicted):
        observed, predicted = series.table.values, predicted[series.table.years - self.years[0]]
        extra = self.p.get(f"extra_sd.{name}", 0.0)
        if isinstance(series.extra_sd, tuple):
            extra = self.group(f"extra_sd.{name}")[(series.table.ages >= series.extra_sd[0]).astype(int)]
        sd, used = np.hypot(log_sd(series.stated_cv()), extra), (observed > 0) & (predicted > 0)
        self.add(
            name, normal(np.log(observed[used] + series.offset), np.log(predicted[used] + series.offset), sd[used])
        )

    def score_composition(self, name, series, bins):
        n, dispersion = series.sample_size, self.p.get(f"dispersion.{name}")
        for counts, predicted in zip(series.table.values, bins[series.table.years - self.years[0]], strict=True):
            if not predicted.any():
                continue
            observed, predicted = counts / counts.sum(), np.maximum(predicted / predicted.sum(), 1e-15)
            if series.likelihood == "multinomial":
                self.add(name, -n * observed @ np.log(predicted))
            elif series.likelihood == "dirichlet_multinomial":
                alpha = dispersion * n * predicted
                rising = special.gammaln(n * observed + alpha) - special.gammaln(alpha)
                self.add(name, np.log(special.poch(dispersion * n, n)) - rising.sum())
            else:
                errors, sd = np.log(observed[observed > 0] / predicted[observed > 0]), dispersion / np.sqrt(n)
                self.add(name, normal(errors, errors.mean(), sd) - np.log(sd))

    def score_population(self):
        stock, first, recruitment = self.stock, self.stock.first_year_numbers, self.stock.recruitment
        if recruitment.form != "free":
            self.add("recruitment", normal(self.group("recruitment_deviation"), 0, recruitment.sd.values[:, 0]))
            self.add("recruitment", recruitment.log_expected_term * np.log(self.expected).sum())
        elif recruitment.sd:
            self.add("recruitment", normal(np.diff(np.log(self.n[:, 0])), 0, recruitment.sd.values[0, 0]))
        if first.sd:
            target = np.log(self.grid(first.numbers, [self.expected[0] * self.decline])[0])
            self.add(
                "first_year_numbers",
                normal(np.log(self.n[0]), target, first.sd) + first.log_expected_term * target.sum(),
            )
        for caught in self.caught.values() if stock.f_ceiling else ():
            self.add("f_ceiling", 1000 * (np.maximum(caught.max(1) - stock.f_ceiling, 0) ** 2).sum())
        priors = [(key, setting.prior, self.p.get(key)) for key, setting in stock.parameters.items() if setting.prior]
        priors += [
            (key, prior, self.series[key[:-6]][int(key[-5:-1]) - self.years[0]])
            for key, prior in stock.series_priors.items()
        ]
        for key, prior, value in priors:
            term = (
                normal(np.log(value), np.log(prior.median), log_sd(prior.cv))
                if prior.cv
                else normal(value, prior.mean, prior.sd)
            )
            self.add(f"prior.{key.split('[')[0].split('.')[0]}", prior.weight * term)
