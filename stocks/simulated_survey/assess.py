"""From simulated hauls, lengths and ages to a fitted stock, set beside its truth: python assess.py [FOLDER]"""

import sys
from pathlib import Path

import pandas as pd

import sca
from sca import surveys

HERE = Path(__file__).parent


def stock_from_samples(folder=HERE):
    index = surveys.delta_glm(folder / "hauls.csv", folder / "strata.csv", effort="hours", linear="temperature")
    trawl_key = surveys.age_length_key(folder / "trawl_aged.csv", bins=4, plus_age=8)
    nets_key = surveys.age_length_key(folder / "nets_aged.csv", bins=4, plus_age=8)  # by year and season
    trawl_ages = trawl_key.composition(folder / "trawl_lengths.csv")
    nets_ages = nets_key.composition(folder / "nets_lengths.csv", weight="raising")
    return sca.load(HERE).edit(
        {
            "indices.trawl.values": index.stock_table("trawl"),
            "indices.trawl.composition": trawl_ages.stock_table(index="trawl"),
            "fleets.nets.catch_composition": nets_ages.stock_table(fleet="nets"),
            "fleets.nets.catch": pd.read_csv(folder / "catch.csv"),
        }
    )


def against_truth(fit, folder=HERE):
    truth, rows = pd.read_csv(folder / "truth.csv"), {}
    for name in ("recruits", "ssb", "f_mean"):
        series, true = fit.series(name), truth[name].to_numpy()
        error = series["estimate"] / true - 1
        covered = (series["lower"] <= true) & (true <= series["upper"])
        rows[name] = {"mean_error": error.mean(), "largest_error": error.abs().max(), "covered": covered.mean()}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    fit = sca.fit(stock_from_samples())
    print(fit, "Relative errors, and the share of years whose 95% interval holds the truth:", sep="\n\n")
    print(against_truth(fit).round(3))
    out = Path(sys.argv[1] if len(sys.argv) > 1 else "out/simulated_survey")
    out.mkdir(parents=True, exist_ok=True)
    for kind in ("indices", "mean_age", "summary"):
        sca.plot(fit, kind).savefig(out / f"{kind}.png")
    sys.exit(0 if fit.converged else 3)
