"""Random stocks with known truth, simulated by plain loops. Many have data too weak to set their scale."""

import numpy as np
import pandas as pd

import sca


class WeakStock:
    """One fleet and one survey. The seed picks the length, the fishing, the shape of selectivity and the noise."""

    def __init__(self, seed):
        random = np.random.default_rng([11, seed])
        n_years, n_ages, m = random.choice([8, 12, 20]), random.choice([6, 8]), random.choice([0.2, 0.3])
        years, ages = 2001 + np.arange(n_years), 1 + np.arange(n_ages)
        weight, maturity = 3 * (1 - np.exp(-0.4 * ages)) ** 3, 1 / (1 + np.exp((2.7 - ages) / 0.5))
        domed = random.random() < 0.4
        selectivity = 1 / (1 + np.exp((2.3 - ages) / 0.5))
        if domed:
            selectivity = np.exp(-0.5 * ((ages - 3.2) / np.where(ages < 3.2, 1.0, 2.0)) ** 2)
        trend = random.normal(0, 0.4) * np.linspace(-1, 1, n_years) + random.normal(0, 0.15, n_years)
        fishing = np.outer(np.exp(random.uniform(np.log(0.04), np.log(0.9)) + trend), selectivity)
        z = fishing + m

        def per_recruit(mortality):
            alive = np.append(1.0, np.exp(-np.cumsum(mortality[:-1])))
            alive[-1] /= 1 - np.exp(-mortality[-1])
            return alive

        numbers = np.zeros(z.shape)
        numbers[0] = 1000 * per_recruit(z[0]) * random.lognormal(0, 0.3, n_ages)
        numbers[:, 0] = 1000 * random.lognormal(0, 0.6, n_years)
        for year in range(1, n_years):
            alive = numbers[year - 1] * np.exp(-z[year - 1])
            numbers[year, 1:] = alive[:-1]
            numbers[year, -1] += alive[-1]
        spawning = weight * maturity
        self.ssb = numbers @ spawning
        self.sspr = np.mean([per_recruit(row) @ spawning for row in z[-3:]]) / (per_recruit(m + 0 * ages) @ spawning)
        caught, size, cv = (
            numbers * fishing / z * (1 - np.exp(-z)),
            random.choice([15, 40, 150]),
            random.choice([0.2, 0.5]),
        )

        def totals(values, cv):
            return pd.DataFrame({"year": years, "value": values * random.lognormal(0, cv, n_years), "cv": cv})

        def composition(at_age):
            counts = random.multinomial(size, at_age / at_age.sum(axis=1, keepdims=True))
            return pd.DataFrame(counts, columns=ages).assign(year=years, sample_size=size)

        trawl = {"catch": totals(caught @ weight, 0.05), "catch_composition": composition(caught)}
        survey = {"units": "spawning_biomass", "values": totals(self.ssb, cv)}
        if random.random() < 0.4:
            survey = {
                "units": "numbers",
                "values": totals(numbers.sum(axis=1), cv),
                "composition": composition(numbers),
            }
        self.settings = {
            "years": [2001, int(years[-1])],
            "ages": [1, int(n_ages)],
            "biology": {"natural_mortality": float(m), "weight": weight, "maturity": maturity},
            "recruitment": {"form": "mean", "sd": 0.6} if random.random() < 0.7 else {},
            "first_year_numbers": {"sd": 1.0} if random.random() < 0.7 else {},
            "fleets": {"trawl": {"units": "weight", "selectivity": "double_normal" if domed else "logistic", **trawl}},
            "indices": {"survey": {"timing": 0, **survey}},
        }

    def stock(self):
        return sca.Stock(**self.settings)
