"""Draw returns.csv: F and M are the paper's, and the catchability before mixing is invented."""

import tomllib
from pathlib import Path

import pandas as pd

from sca import tagging

HERE = Path(__file__).parent
SEED = 2001
F_AND_M = {1: (0.35, 0.79), 2: (0.46, 1.26)}
BEFORE_MIXING = 1.5


def truth(age):
    settings = tomllib.loads((HERE / "study.toml").read_text())
    settings["tags"] = {"releases": HERE / "releases.csv", "only_ages": [age]}
    harvest, (fishing, natural) = settings["model"]["harvest"], F_AND_M[age]
    settings["model"]["natural_mortality"] = natural
    settings["model"] |= {
        "harvest": harvest | {"fixed": fishing},
        "new_harvest": harvest | {"fixed": BEFORE_MIXING * fishing},
    }
    return tagging.fit(tagging.load(settings))


def simulated():
    returns = pd.concat(tagging.simulate(truth(age), SEED + age).tables()["returns"] for age in F_AND_M)
    return {"returns.csv": returns.drop(columns="fate")}


if __name__ == "__main__":
    for name, table in simulated().items():
        table.to_csv(HERE / name, index=False)
