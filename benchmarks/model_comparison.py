"""Fit the simulated stocks of Li et al. (2021), and compare our errors with those of four production programs.

    python benchmarks/model_comparison.py FOLDER [CASE ...] [--replicates N]

FOLDER holds a folder for each case, with biology.csv, observations.csv and estimates.csv.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sca

SERIES = {"ssb": "ssb", "recruits": "recruits_thousands", "f_full": "f_max"}
GRADIENT_LIMIT = 1e-6
# What the study tells each program about a case. Nothing else differs between cases.
USUAL = {
    "selectivity": "logistic",
    "recruitment_sd": 0.2,
    "steepness": 0.75,
    "bias_adjustment": False,
    # No case sets this. It gives a dome the bound that ASAP puts on it, to show what that bound is worth.
    "falls_within_ages": False,
}
_MEAN_UNBIASED = {"recruitment_sd": 0.6, "steepness": 0.782, "bias_adjustment": True}
CASES = {
    "C1": {"recruitment_sd": 0.4},
    "C2": {"recruitment_sd": 0.6},
    "C8": {"selectivity": "double_logistic"},
    "C10": _MEAN_UNBIASED,
    "C11": _MEAN_UNBIASED,
}


def build(biology: pd.DataFrame, observations: pd.DataFrame, case: dict) -> sca.Stock:
    """One replicate, with M and steepness known.

    The simulated first year is in equilibrium, but the four programs estimate its numbers at age, so we do too.
    """
    ages = [f"age{age}" for age in biology["age"]]
    selectivity, sd = case["selectivity"], case["recruitment_sd"]
    by_age, fleets, indices = biology.set_index("age"), {}, {}
    for name, rows in observations.groupby("source"):
        totals = rows[["year", "value", "cv"]]
        aged = {"table": rows[["year", *ages]], "sample_size": "counts"}
        if name.startswith("fleet"):
            fleets[name] = {"units": "weight", "catch": totals, "catch_composition": aged, "selectivity": selectivity}
        else:
            indices[name] = {
                "units": "numbers",
                "timing": 0,
                "values": totals,
                "composition": aged,
                "selectivity": selectivity,
            }
    bounds = {"selectivity[falling_a50]": {"upper": biology["age"].max()}} if case["falls_within_ages"] else {}
    return sca.Stock(
        years=[observations["year"].min(), observations["year"].max()],
        ages=[biology["age"].min(), biology["age"].max()],
        units={"numbers": "thousands", "weight": "kg", "biomass": "t"},
        biology={
            "natural_mortality": by_age["m"],
            "weight": by_age["weight_kg"],
            "maturity": by_age["maturity"],
            "female_share": by_age["share_female"],
        },
        recruitment={
            "form": "beverton_holt",
            "steepness": case["steepness"],
            "sd": sd,
            "sum_to_zero": False,
            "bias_adjustment": case["bias_adjustment"],
        },
        first_year_numbers={"form": "free"},
        fleets=fleets,
        indices=indices,
        parameters=bounds,
    )


def fit_case(folder: Path, replicates: int | None = None, **settings: object) -> pd.DataFrame:
    """A row for each replicate, year and series: the truth, every program's estimate, and our interval."""
    settings = USUAL | CASES.get(folder.name, {}) | settings
    biology, observations, estimates = (
        pd.read_csv(folder / f"{name}.csv") for name in ("biology", "observations", "estimates")
    )
    theirs, parts = estimates.set_index(["replicate", "year", "model"]).sort_index(), []
    for replicate, rows in list(observations.groupby("replicate"))[:replicates]:
        fit = sca.fit(build(biology, rows, settings))
        for series, column in SERIES.items():
            ours = fit.series(series)[["estimate", "lower", "upper"]].rename(columns={"estimate": "sca"})
            table = theirs.loc[replicate, column].unstack().join(ours)
            parts.append(
                table.assign(replicate=replicate, series=series, gradient=fit.max_gradient, converged=fit.converged)
            )
    return pd.concat(parts).reset_index()


def summarise(results: pd.DataFrame) -> pd.DataFrame:
    """Median absolute relative errors and the coverage of 95% intervals, in percent. Failed fits count in both."""
    programs = [name for name in ("amak", "asap", "bam", "ss") if name in results]
    errors = results[["sca", *programs]].div(results["truth"], axis=0).sub(1).abs()
    table = 100 * errors.groupby(results["series"], sort=False).median()
    table["over_best"] = table["sca"] / table[programs].min(axis=1)
    table["over_worst"] = table["sca"] / table[programs].max(axis=1)
    covered = results["truth"].between(results["lower"], results["upper"])
    table["coverage"] = 100 * covered.groupby(results["series"]).mean()
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("cases", nargs="*", help="all if not given")
    parser.add_argument("--replicates", type=int, help="only the first so many")
    for key, usual in USUAL.items():
        kind = {"action": argparse.BooleanOptionalAction} if isinstance(usual, bool) else {"type": type(usual)}
        parser.add_argument(f"--{key.replace('_', '-')}", help="in place of the case's own", **kind)
    given = parser.parse_args()
    settings = {key: getattr(given, key) for key in USUAL if getattr(given, key) is not None}
    for case in given.cases or sorted(path.parent.name for path in given.folder.glob("*/estimates.csv")):
        start = time.process_time()
        results = fit_case(given.folder / case, given.replicates, **settings)
        fits = results.groupby("replicate")[["gradient", "converged"]].first()
        passed = fits["converged"] & (fits["gradient"] < GRADIENT_LIMIT)
        print(f"{case}: {USUAL | CASES.get(case, {}) | settings}")
        print(
            f"{passed.sum()} of {len(fits)} converged with a gradient under {GRADIENT_LIMIT:g}"
            f" (largest {np.max(fits['gradient']):.1e}), in {time.process_time() - start:.0f} s of CPU time."
        )
        if not passed.all():
            print(f"Failed: {fits.index[~passed].tolist()}")
        print(summarise(results).round(3).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
