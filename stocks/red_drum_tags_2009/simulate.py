"""Draw returns.csv and m_array.csv from truth.toml."""

import tomllib
from pathlib import Path

from sca import tagging

HERE = Path(__file__).parent
SEED = 2009


def truth():
    settings = tomllib.loads((HERE / "study.toml").read_text())
    settings["tags"] |= {"releases": HERE / "releases.csv", "returns": None}
    settings["telemetry"] |= {"releases": HERE / "virtual_releases.csv", "m_array": None}
    settings["models"] = {"truth": tomllib.loads((HERE / "truth.toml").read_text())}
    return tagging.fit(tagging.load(settings), "truth")


def simulated():
    tables = tagging.simulate(truth(), SEED).tables()
    return {"returns.csv": tables["returns"], "m_array.csv": tables["m_array"]}


if __name__ == "__main__":
    for name, table in simulated().items():
        table.to_csv(HERE / name, index=False)
