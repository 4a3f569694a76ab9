"""Gradient, Hessian and whole fit of both red drum stocks and, given the reference data, nine ASAP3 stocks.

ADMB's times are those recorded with the reference data, on another run, so that ratio is only a rough guide.
"""

import json

from cases import REFERENCE, red_drum, sca, seconds


def row(stock: sca.Stock, admb: float | None = None) -> None:
    fit = sca.fit(stock)
    problem, x = fit.problem(), fit.estimate.x
    gradient, hessian = seconds(lambda: problem.gradient(x), 200), seconds(lambda: problem.curvature(x))
    whole = seconds(lambda: sca.fit(stock), 5)
    peer = f"{admb:8.1f}{admb / whole:7.0f}" if admb else ""
    print(f"{stock.name:28}{fit.n_parameters:10}{1e6 * gradient:13.0f}{1e3 * hessian:12.1f}{1e3 * whole:9.1f}{peer}")


if __name__ == "__main__":
    print(f"{'stock':28}parameters  gradient us  Hessian ms   fit ms  ADMB s  ratio (target: 20)")
    for side in ("north", "south"):
        row(red_drum(side))
    for path in sorted(REFERENCE.glob("asap/*/input.dat")):
        recorded = json.loads(path.with_name("expected.json").read_text())["seconds"]["rebuilt"]["with_hessian"]["cpu"]
        row(sca.load(path), recorded)
