"""Compare our fits with the red drum report, with ASAP3 and with SAM. docs/validation.md holds the figures.

    python benchmarks/validation.py [FOLDER]

FOLDER holds the third-party cases, in asap/ and ices/. Without it, only red drum is compared.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import sca

STOCKS = Path(__file__).parent.parent / "stocks"


def largest_percent(ours: object, theirs: object) -> float:
    return 100 * float(np.max(np.abs(np.asarray(ours) / np.asarray(theirs) - 1)))


def red_drum(name: str) -> dict[str, object]:
    """The inputs are reconstructed from the report's estimates, so this compares equations, not data."""
    folder = STOCKS / f"red_drum_{name}"
    fit = sca.fit(sca.load(folder / "published.toml"))
    sspr, recruits, numbers = (
        pd.read_csv(folder / "published" / f"{table}.csv", index_col="year")
        for table in ("sspr", "recruitment", "abundance")
    )
    ours = fit.series("sspr_3yr")
    return {
        "converged": fit.converged,
        "parameters": fit.n_parameters,
        "recruits %": largest_percent(fit.series("recruits")["estimate"], recruits["estimate"]),
        "total numbers %": largest_percent(fit.numbers_at_age().sum(axis=1), numbers["total"]),
        "sSPR difference": (fit.series("sspr")["estimate"] - sspr["sspr"]).abs().max(),
        "last 3-year sSPR": ours["estimate"].iloc[-1],
        "report's": sspr["sspr_3yr"].iloc[-1],
        "its SE": ours["se"].iloc[-1],
        "report's SE": sspr["sspr_3yr_se"].iloc[-1],
    }


def asap(folder: Path) -> dict[str, object]:
    fit, theirs = sca.fit(sca.load(folder / "input.dat")), json.loads((folder / "expected.json").read_text())
    row = {"converged": fit.converged, "objective difference": fit.objective - theirs["objective"]}
    for series, key in (("ssb", "ssb"), ("recruits", "recruits"), ("f_mean", "f_report")):
        row[f"{series} %"] = largest_percent(fit.series(series)["estimate"], theirs[key])
    return row | {"SE of ssb %": largest_percent(fit.series("ssb")["se"], theirs["ssb_se"])}


def sam(folder: Path) -> pd.DataFrame:
    """The default model, with only the ages of mean F set to SAM's."""
    theirs = json.loads((folder / "expected.json").read_text())["sam_fit"]
    fit, rows = sca.fit(sca.load(folder).edit({"reporting.f_ages": theirs["fbar_ages"]})), {}
    for series, key in (("ssb", "ssb"), ("f_mean", "fbar"), ("recruits", "recruitment")):
        both = fit.series(series).join(
            pd.DataFrame({"sam": theirs[key], "sd": theirs[f"{key}_log_sd"]}, theirs["years"])
        )
        ratio = both["estimate"] / both["sam"]
        rows[series] = {
            "converged": fit.converged,
            "log correlation": np.log(both["estimate"]).corr(np.log(both["sam"])),
            "median ratio": ratio.median(),
            "lowest": ratio.min(),
            "highest": ratio.max(),
            "last year": ratio.iloc[-1],
            "CV over SAM's": (both["se"] / both["estimate"] / both["sd"]).median(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    drum = {name: red_drum(name) for name in ("north", "south")}
    tables = {"Red drum, from reconstructed inputs (largest differences)": pd.DataFrame.from_dict(drum, orient="index")}
    for root in map(Path, sys.argv[1:2]):
        cases = {
            kind: sorted(path.parent for path in root.glob(f"{kind}/*/expected.json")) for kind in ("asap", "ices")
        }
        rows = {folder.name: asap(folder) for folder in cases["asap"]}
        tables["ASAP3 (largest differences)"] = pd.DataFrame.from_dict(rows, orient="index")
        tables["SAM (ours over SAM's)"] = pd.concat({folder.name: sam(folder) for folder in cases["ices"]})
    for title, table in tables.items():
        print(title, table.to_string(float_format="{:.3g}".format), "", sep="\n")


if __name__ == "__main__":
    main()
