"""Simulated surveys, fitted here and by R's mgcv where that is installed."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from sca import surveys

NUMERIC = ["depth", "oxygen", "temperature"]


def simulate(seed):
    """Skewed, tied and idle covariates; rare to very abundant fish."""
    rng = np.random.default_rng(seed)
    family, n = ["poisson", "binomial", "negative_binomial"][seed % 3], rng.choice([120, 300, 800])
    hauls = pd.DataFrame(
        {
            "family": family,
            "depth": rng.lognormal(3, rng.uniform(0.3, 1.5), n).round(1),
            "oxygen": rng.uniform(size=n),
            "temperature": rng.normal(20, 4, n).round(),
            "bottom": rng.choice(["mud", "sand", "shell"], n),
            "hours": rng.uniform(0.5, 2, n),
        }
    )
    shapes = [
        np.sin(1.5 * np.log1p(hauls["depth"])),
        np.sin(hauls["oxygen"] * rng.uniform(1, 12)),
        (hauls["temperature"] - 20) / 8,
        hauls["bottom"] == "sand",
    ]
    eta = rng.uniform(0, 1.5, 4) * rng.binomial(1, 0.7, 4) @ np.array(shapes, float) + np.log(hauls["hours"])
    if family == "binomial":
        return hauls.assign(y=rng.binomial(1, expit(eta + rng.uniform(-1.5, 1))))
    noise = 1 if family == "poisson" else rng.gamma(theta := np.exp(rng.uniform(-1.5, 3)), 1 / theta, n)
    return hauls.assign(y=rng.poisson(noise * np.exp(eta + rng.uniform(-1.5, 6))))


@pytest.mark.slow
def test_simulated_surveys(tmp_path):
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(mgcv)"], capture_output=True).returncode
    ):
        pytest.skip("R with mgcv is not installed")
    tables = [simulate(seed) for seed in range(60)]
    for number, hauls in enumerate(tables):
        hauls.to_csv(tmp_path / f"{number}.csv", index=False)
    subprocess.run(["Rscript", Path(__file__).with_name("mgcv_fits.R"), tmp_path], check=True, timeout=900)
    rows = []
    for number, hauls in enumerate(tables):
        theirs = pd.read_csv(tmp_path / f"{number}.csv.mgcv")
        options = {"family": hauls["family"][0], "factors": "bottom", "effort": "hours"}
        smooth = surveys.habitat_gam(hauls, "y", smooth=NUMERIC, **options).table("fitted")
        fixed = surveys.habitat_gam(hauls, "y", fixed_df=NUMERIC, **options).table("fitted")
        path = surveys.habitat_search(hauls, "y", numeric=NUMERIC, **options).table("path")["change"]
        ours = {"default": smooth["link"], "tight": smooth["link"], "se": smooth["se"], "fixed_df": fixed["link"]}
        gaps = {name: np.abs(values - theirs[name]).max() for name, values in ours.items()}
        rows.append(gaps | {"other_path": float(";".join(path) != theirs["path"][0])})
    gaps = pd.DataFrame(rows)
    print(gaps.agg(["median", "max"]), (gaps > 1e-3).sum(), sep="\n")
    assert gaps.drop(columns="default").to_numpy().max() < 1e-3, gaps[gaps.max(axis=1) > 1e-3]
