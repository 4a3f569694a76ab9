"""Speed of the tag models, and their recovery of a known truth. The figures are in docs/tagging.md.

python benchmarks/tagging.py speed         the Jiang set needs $SCA_REFERENCE_DATA
python benchmarks/tagging.py references    so does this
python benchmarks/tagging.py recovery [REPLICATES]
"""

import json
import os
import runpy
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sca import tagging

STOCKS = Path(__file__).parent.parent / "stocks"
REFERENCE = Path(os.environ.get("SCA_REFERENCE_DATA", Path(__file__).resolve().parents[2] / "shared"), "tagging")
TERMS = {"F": "harvest", "F_release": "release", "M": "natural_mortality", "p": "detection"}


def reference(case):
    """A reference case's folder and answers."""
    folder = REFERENCE / case
    if not folder.is_dir():
        sys.exit(f"{folder} is missing: set SCA_REFERENCE_DATA.")
    return folder, json.loads((folder / "expected.json").read_text())


def settings(case):
    folder, expected = reference(case)
    tags = {"releases": folder / "releases.csv", "returns": folder / "recoveries.csv"}
    models = {}
    for name, model in expected["models"].items():
        starts = {key: value for part in model if "block_start" in part for key, value in model[part].items()}
        models[name] = {TERMS[key]: {"blocks": value} for key, value in starts.items()}
    if case == "hightower_telemetry":
        return {"telemetry": {"histories": folder / "histories.csv"}, "models": models}
    return {"tags": tags, "model": {"reporting": expected["fixed"]["reporting_rate"]}, "models": models}


def seconds(job, repeats=7):
    """Median processor time, after a first run that loads the compiled code."""
    job()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return float(np.median(times))


def speed():
    """Each job reads the files, fits every model with its covariance, and makes the table of averaged rates."""

    def job(source):
        tagging.compare(tagging.load(source)).rates()

    print(f"15 models of 2008: {seconds(partial(job, STOCKS / 'red_drum_tags_2008')):.3f} s")
    if not REFERENCE.is_dir():
        print(f"The Jiang set is left out, as {REFERENCE} is missing. Set SCA_REFERENCE_DATA.")
        return
    ours = seconds(partial(job, settings("jiang_striped_bass")))
    theirs = sum(
        model["reference_default_run"]["seconds"] for model in reference("jiang_striped_bass")[1]["models"].values()
    )
    print(f"5 models of Jiang: {ours:.3f} s; fishmethods, in another run, {theirs:.1f} s; ratio {theirs / ours:.0f}")


def references():
    """The largest differences from the reference answers, over each case's models."""
    rows = []
    for case in ("hoenig", "jiang_striped_bass", "hightower_telemetry", "brownie_mallard"):
        folder, expected = reference(case)
        for name, model in expected["models"].items():
            if case == "brownie_mallard":
                ages = ["young", "adult"] if "H1" in name else ["adult"]
                tags = {"releases": folder / "releases.csv", "returns": folder / "recoveries.csv"}
                tags |= {"ages": ["young", "adult"], "only_ages": ages}
                brownie = {"kind": "brownie", "survival": "age and year", "recovery": "age and year"}
                fit = tagging.fit(tagging.load({"tags": tags, "model": brownie}))
                terms = {
                    "f": "recovery[adult",
                    "S": "survival[adult",
                    "f_young": "recovery[young",
                    "S_young": "survival[young",
                }
            else:
                fit, terms = tagging.fit(tagging.load(settings(case)), name), TERMS
            table = fit.parameters()
            found = pd.concat(table[table.index.str.startswith(terms[key])] for key in model["estimate"])
            estimate, se = (
                np.array([x for key in model[part] for x in model[part][key]], float) for part in ("estimate", "se")
            )
            constant = fit.multinomial_constant * expected["loglik_includes_constants"]
            differences = (
                fit.log_likelihood + constant - model["loglik"],
                found["estimate"] - estimate,
                found["se"] / se - 1,
            )
            rows.append((case, *(np.nanmax(np.abs(each)) for each in differences)))
    table = pd.DataFrame(rows, columns=["case", "log_likelihood", "estimate", "relative_se"])
    print(table.groupby("case", sort=False).max().to_string(float_format="{:.0e}".format))


def recovery(replicates="1000"):
    truths = {
        year: runpy.run_path(str(STOCKS / f"red_drum_tags_{year}" / "simulate.py"))["truth"]() for year in (2008, 2009)
    }
    for year, model in ((2008, "F by year, selectivity by fate, block and age"), (2009, "F by quarter and year")):
        print(f"\n{year}, {model}:", tagging.self_test(truths[year], int(replicates), model=model, seed=1), sep="\n")
    estimates, covered = {"joint": [], "tags": [], "telemetry": []}, []
    for seed in range(int(replicates)):
        study = tagging.simulate(truths[2009], seed)
        for name, part in zip(estimates, (study, study.without("telemetry"), study.without("tags")), strict=True):
            fit = tagging.fit(part, "F by quarter")
            if fit.converged:
                estimates[name].append(fit.parameters()["estimate"].filter(regex="harvest|natural"))
            if name == "joint":
                interval = tagging.profile(fit, "natural_mortality", [0.003])
                covered.append(interval.lower <= 0.003 <= interval.upper)
    print("\nStandard deviation of the estimates, F by quarter:")
    print(
        pd.DataFrame({f"{name} ({len(rows)})": pd.DataFrame(rows).std() for name, rows in estimates.items()}).round(5)
    )
    print(f"Coverage of the joint model's profile interval for M: {np.mean(covered):.3f}")


if __name__ == "__main__":
    jobs = {"speed": speed, "references": references, "recovery": recovery}
    jobs[sys.argv[1] if len(sys.argv) > 1 else "speed"](*sys.argv[2:])
