"""Do tag returns inside the assessment recover F, and narrow the interval of sSPR? And what do they cost?

    python benchmarks/tag_returns.py [REPLICATES]

The truth is the northern red drum model, fitted to its reconstructed inputs and simulated returns. Each replicate draws
all data afresh, and is fitted once for each way of using the tags.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import sca
from sca.assessment.fitting import fit_quietly

EXAMPLE = Path(__file__).parents[1] / "stocks" / "red_drum_north" / "tag_returns.toml"
SEED = 2008


def recovery(replicates: int) -> pd.DataFrame:
    truth = sca.fit(sca.load(EXAMPLE).edit({"component_weights.tag_f": 1}))
    start, rows = truth.estimate.by_name(), []
    true_f, true_spr = truth.values("f_mean")[0], truth.values("sspr_3yr")[0][-1]
    for replicate in range(replicates):
        drawn = sca.simulate(truth, SEED, replicate)
        returns = drawn.without("tag_f")
        for name, stock in {
            "no tags": returns.without("tag_returns"),
            "tag F": drawn.without("tag_returns"),
            "returns, reporting estimated": returns,
            "returns, reporting known": returns.edit({"tag_returns.reporting": start["tag_reporting"]}),
        }.items():
            fit = fit_quietly(stock, start)
            rows.append({"tags": name, "converged": fit.converged})
            if fit.converged:
                f, spr = fit.series("f_mean"), fit.series("sspr_3yr").iloc[-1]
                rows[-1] |= {
                    "f_bias": np.median(f["estimate"] / true_f - 1),
                    "f_error": np.median(np.abs(f["estimate"] / true_f - 1)),
                    "f_coverage": ((f["lower"] <= true_f) & (true_f <= f["upper"])).mean(),
                    "spr_bias": spr["estimate"] - true_spr,
                    "spr_width": spr["upper"] - spr["lower"],
                    "spr_coverage": float(spr["lower"] <= true_spr <= spr["upper"]),
                }
    table = pd.DataFrame(rows)
    shares = {name: "mean" if name.endswith(("converged", "coverage")) else "median" for name in table.columns[1:]}
    return table.groupby("tags", sort=False).agg(shares)


def cost() -> pd.Series:
    """Median processor time of a fit from its own starts, in ms, taken in turns."""
    stocks = {"tag F": sca.load(EXAMPLE.parent), "returns": sca.load(EXAMPLE)}
    times: dict[str, list[float]] = {name: [] for name in stocks}
    for _ in range(11):
        for name, stock in stocks.items():
            began = time.process_time()
            sca.fit(stock)
            times[name].append(1000 * (time.process_time() - began))
    return pd.DataFrame(times).median()


if __name__ == "__main__":
    print(recovery(int(sys.argv[1]) if len(sys.argv) > 1 else 200).round(3).to_string())
    print(cost().round(1).to_string())
