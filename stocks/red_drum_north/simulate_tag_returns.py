"""Draw simulated_tag_returns.csv from the fit of published.toml, for an invented tagging programme."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import sca

HERE = Path(__file__).parent
RELEASED = {1: 800, 2: 500, 3: 150}  # each year, by age
REPORTING = 0.18
SEED = 2017


def main() -> None:
    stock = sca.load(HERE / "published.toml")
    rows = [
        (year, age, released, fate)
        for year in stock.year_range
        for age, released in RELEASED.items()
        for fate in ("harvest", "release")
    ]
    cohorts = pd.DataFrame(rows, columns=["release_year", "release_age", "released", "fate"])
    design = cohorts.assign(recovery_year=stock.last_year, n=0)
    settings = tomllib.loads((HERE / "tag_returns.toml").read_text("utf-8"))["tag_returns"]
    # With no weight, the tags follow the fit and do not move it.
    tagged = stock.edit(
        tag_returns={**settings, "returns": design, "reporting": REPORTING}, component_weights={"tag_returns": 0}
    )
    drawn = sca.fit(tagged).tag_fit.draw(np.random.default_rng(SEED))
    returns = tagged.tag_returns.observing(drawn)["returns"]
    matrix = returns.pivot_table("n", ["release_year", "release_age", "fate"], "recovery_year", "sum")
    table = cohorts.join(matrix.reindex(columns=stock.year_range), on=matrix.index.names)
    for year in stock.year_range:
        table[year] = table[year].fillna(0).where(table["release_year"] <= year).astype("Int64")
    table.to_csv(HERE / "simulated_tag_returns.csv", index=False)


if __name__ == "__main__":
    main()
