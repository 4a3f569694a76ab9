"""Draw returns.csv from truth.toml."""

import tomllib
from pathlib import Path

from sca import tagging

HERE = Path(__file__).parent
SEED = 2008


def truth():
    settings = tomllib.loads((HERE / "study.toml").read_text())
    settings["tags"] |= {"releases": HERE / "releases.csv", "returns": None}
    settings["models"] = {"truth": tomllib.loads((HERE / "truth.toml").read_text())}
    return tagging.fit(tagging.load(settings), "truth")


def simulated():
    return {"returns.csv": tagging.simulate(truth(), SEED).tables()["returns"]}


if __name__ == "__main__":
    for name, table in simulated().items():
        table.to_csv(HERE / name, index=False)
