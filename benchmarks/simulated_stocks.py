"""Stocks of many kinds with a known truth, simulated in plain numpy without the model's code."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import sca

STEEPNESS, RECRUITMENT_SD, UNFISHED_RECRUITS = 0.8, 0.6, 1e5


class Simulated(NamedTuple):
    stock: sca.Stock
    truth: dict[str, float]  # each parameter by name, on the scale of estimation
    traits: dict[str, Any]


def simulate(seed: int) -> Simulated:
    """One stock, whose size, fishing history, forms and kinds of data are all drawn from the seed."""
    return _Simulator(seed).result()


class _Simulator:
    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        self.seed, self.truth = seed, {}
        self.years = 2001 + np.arange(round(self.log_uniform(8, 50)))
        self.ages = np.arange(1, random.integers(5, 13) + 1)
        # False optima are commonest under heavy fishing, so a third of the stocks are given it.
        heavy = random.random() < 1 / 3
        self.traits = {
            "years": len(self.years),
            "highest_f": random.uniform(1, 2) if heavy else self.log_uniform(0.02, 2),
            "trend": self.pick("rising", "falling", "flat"),
            "noisy": random.random() < 0.7,
            "selectivity": self.pick("logistic", "double_normal", "by_age"),
            "recruitment": self.pick("free", "mean", "beverton_holt"),
            "fleets": self.pick(1, 2),
            "data": self.pick("compositions", "numbers at age"),
        }
        self.natural_mortality = random.uniform(1.2, 2.8) / len(self.ages) * (1 + self.pick(0, 1.5) / self.ages**2)
        self.weight = (1 - np.exp(-3 * self.ages / len(self.ages))) ** 3
        self.maturity = np.clip((self.ages - 1) / (0.35 * len(self.ages)), 0, 1)

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def log_uniform(self, low: float, high: float) -> float:
        return float(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def record(self, stem: str, labels: Any, values: Any) -> None:
        self.truth |= {f"{stem}[{label}]": float(value) for label, value in zip(labels, values, strict=True)}

    def curve(self, owner: str, form: str) -> tuple[np.ndarray, float, dict[str, Any]]:
        """Selectivity with a top of 1, the log of the factor that the form moves into F or q, and its settings."""
        ages, random, stem = self.ages, self.random, f"selectivity.{owner}"
        if form == "double_normal":
            peak, rising, falling = random.uniform([0.3, 0.12, 0.3], [0.55, 0.25, 0.7]) * len(ages)
            self.record(stem, ["peak", "rising_sd", "falling_sd"], [peak, rising, falling])
            return np.exp(-0.5 * ((ages - peak) / np.where(ages < peak, rising, falling)) ** 2), 0.0, {"form": form}
        a50, slope = random.uniform(1, 0.45 * len(ages)), random.uniform(0.3, 0.9)
        if form == "logistic":
            self.record(stem, ["a50", "slope"], [a50, slope])
            values = 1 / (1 + np.exp((a50 - ages) / slope))
            return values / values.max(), 0.0, {"form": form}
        flat_from = int(ages[-1] - random.integers(1, 3))
        logs = -np.log1p(np.exp((a50 - ages[:flat_from]) / slope)) + random.normal(0, 0.15, flat_from)
        logs -= logs.max()
        settings: dict[str, Any] = {"form": form, "flat_from": flat_from}
        if owner != "survey" and random.random() < 0.4:
            settings |= {"blocks": self.years[:-2:5].tolist(), "step_sd": 0.25}
        for block in [f"{stem}.{year}" for year in settings.get("blocks", [])] or [stem]:
            self.record(block, ages[:flat_from], logs - logs.mean())
        return np.exp(logs[np.minimum(ages, flat_from) - 1]), logs.mean(), settings

    def effort(self) -> np.ndarray:
        first, last = {"rising": (0.25, 1), "falling": (1, 0.25), "flat": (1, 1)}[self.traits["trend"]]
        return np.linspace(first, last, len(self.years)) * self.random.lognormal(0, 0.12, len(self.years))

    def population(self, z: np.ndarray) -> np.ndarray:
        form, fecundity = self.traits["recruitment"], self.weight * self.maturity

        def per_recruit(mortality: np.ndarray) -> np.ndarray:
            alive = np.exp(-np.r_[0, np.cumsum(mortality[:-1])])
            return np.r_[alive[:-1], alive[-1] / (1 - np.exp(-mortality[-1]))]

        unfished_ssb = UNFISHED_RECRUITS * per_recruit(self.natural_mortality) @ fecundity
        deviations = self.random.normal(0, RECRUITMENT_SD, len(self.years))
        deviations -= deviations.mean()
        numbers = np.zeros_like(z)
        numbers[0] = UNFISHED_RECRUITS * per_recruit(z[0]) * self.random.lognormal(0, 0.3, len(self.ages))
        for year in range(len(self.years)):
            if year:
                survivors = numbers[year - 1] * np.exp(-z[year - 1])
                numbers[year, 1:] = survivors[:-1]
                numbers[year, -1] += survivors[-1]
            expected = UNFISHED_RECRUITS
            if form == "beverton_holt":
                depletion = numbers[max(year - 1, 0)] @ fecundity / unfished_ssb
                expected *= 4 * STEEPNESS * depletion / (1 - STEEPNESS + (5 * STEEPNESS - 1) * depletion)
            numbers[year, 0] = expected * np.exp(deviations[year])
        self.record("recruits", self.years, np.log(numbers[:, 0]))
        self.record("recruitment_deviation", self.years, deviations)
        self.record("first_year_numbers", self.ages[1:], np.log(numbers[0, 1:]))
        self.truth["mean_recruits"] = self.truth["unfished_recruits"] = np.log(UNFISHED_RECRUITS)
        return numbers

    def observe(self, values: np.ndarray, cv: float) -> np.ndarray:
        if not self.traits["noisy"]:
            return values
        return values * self.random.lognormal(0, np.sqrt(np.log1p(cv**2)), values.shape)

    def totals(self, at_age: np.ndarray, cv: float) -> pd.DataFrame:
        return pd.DataFrame({"year": self.years[-len(at_age) :], "value": self.observe(at_age.sum(1), cv), "cv": cv})

    def composition(self, at_age: np.ndarray) -> pd.DataFrame:
        size, shares = self.pick(40, 100, 300), at_age / at_age.sum(axis=1, keepdims=True)
        counts = self.random.multinomial(size, shares) if self.traits["noisy"] else size * shares
        table = pd.DataFrame(counts.astype(float), columns=self.ages)
        return table.assign(year=self.years[-len(at_age) :], sample_size=size)

    def numbers_at_age(self, at_age: np.ndarray, cv: float, kind: str, owner: str) -> dict[str, Any]:
        table = pd.DataFrame(self.observe(at_age, cv), columns=self.ages).assign(year=self.years[-len(at_age) :])
        # With exact data an estimated error would fall to nothing.
        if self.traits["noisy"] and self.random.random() < 0.6:
            groups = self.pick([1], [1, 2, len(self.ages) - 1])
            extra_sd = np.sqrt(np.log1p(cv**2) - np.log1p(0.1**2))
            self.record(f"extra_sd.{kind}.{owner}", groups, np.full(len(groups), np.log(extra_sd)))
            return {"table": table, "cv": 0.1, "extra_sd": groups}
        return {"table": table, "cv": cv}

    def result(self) -> Simulated:
        traits, random = self.traits, self.random
        fleets, fishing = {}, {}
        for name, share in zip(("trawl", "line"), {1: [1.0], 2: [0.7, 0.3]}[traits["fleets"]], strict=False):
            selectivity, log_factor, settings = self.curve(name, traits["selectivity"])
            full_f = share * traits["highest_f"] * self.effort()
            fishing[name], fleets[name] = np.outer(full_f, selectivity), {"selectivity": settings}
            self.record(f"f.{name}", self.years, np.log(full_f) + log_factor)
            self.record(f"f_step.{name}", self.years[1:], np.diff(np.log(full_f)))
            if steps := self.pick(None, None, {"sd": 0.3}, {"largest": 1.0}):
                fleets[name]["f_steps"] = steps
        z = self.natural_mortality + sum(fishing.values())
        numbers = self.population(z)

        selectivity, log_factor, settings = self.curve("survey", self.pick("logistic", "by_age"))
        survey = {"timing": 0.5, "selectivity": settings}
        surveyed = (1e-2 * numbers * np.exp(-0.5 * z) * selectivity)[random.integers(len(self.years) // 2) :]
        self.truth["q.survey"] = np.log(1e-2) + log_factor
        for name, f in fishing.items():
            catch = numbers * f / z * (1 - np.exp(-z))
            if traits["data"] == "compositions":
                totals, ages = self.totals(catch, 0.08), self.composition(catch)
                fleets[name] |= {"units": "numbers", "catch": totals, "catch_composition": ages}
            else:
                fleets[name]["catch_at_age"] = self.numbers_at_age(catch, 0.2, "catch_at_age", name)
        if traits["data"] == "compositions":
            totals, ages = self.totals(surveyed, 0.25), self.composition(surveyed)
            survey |= {"units": "numbers", "values": totals, "composition": ages}
        else:
            survey["at_age"] = self.numbers_at_age(surveyed, 0.3, "index_at_age", "survey")

        recruitment = {"form": traits["recruitment"]}
        if traits["recruitment"] != "free":
            recruitment["sd"] = RECRUITMENT_SD
        if traits["recruitment"] == "beverton_holt":
            recruitment["steepness"] = STEEPNESS
        stock = sca.Stock(
            name=f"simulated with seed {self.seed}",
            years=self.years[[0, -1]].tolist(),
            ages=self.ages[[0, -1]].tolist(),
            biology={"natural_mortality": self.natural_mortality, "weight": self.weight, "maturity": self.maturity},
            recruitment=recruitment,
            first_year_numbers=self.pick({}, {"sd": 1.5}),
            fleets=fleets,
            indices={"survey": survey},
        )
        return Simulated(stock, self.truth, traits)
