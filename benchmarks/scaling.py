"""Two threads against one; ten times a usual stock; and memory over a long bootstrap.

Each memory figure is the peak of a process of its own, so this needs the `resource` module (not on Windows).
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from cases import red_drum, sca, seconds, simulated

SIZES = {
    "usual: 25 years, 12 ages, 4 fleets, 5 indices": (25, 12, 4, 5),
    "250 years": (250, 12, 4, 5),
    "40 fleets, 50 indices": (25, 12, 40, 50),
}
_PEAK = "import resource, sys; print(resource.getrusage(0).ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10))"


def peak_megabytes(code: str) -> float:
    script = f"import sys; sys.path.insert(0, {sys.path[0]!r}); from cases import *\n{code}\n{_PEAK}"
    return float(subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE).stdout)


def threads() -> None:
    print("Two threads against one (target: 1.7)")
    for stock in (red_drum("north"), simulated(50, 12)):
        fit = sca.fit(stock)
        for analysis in (sca.jitter, sca.bootstrap):

            def batch(workers: int, analysis=analysis, fit=fit) -> None:
                with ThreadPoolExecutor(workers) as pool:
                    analysis(fit, 60, executor=pool)

            one, two = seconds(lambda: batch(1), 3), seconds(lambda: batch(2), 3)
            print(f"  {stock.name}, 60 {analysis.__name__} fits: {one:.2f} s, {two:.2f} s; ratio {one / two:.2f}")


def sizes() -> None:
    print("Ten times a usual stock (targets: a gradient about 10 times as long; under 1000 MB)")
    usual = None
    for name, size in SIZES.items():
        fit = sca.fit(simulated(*size))
        problem = fit.problem()
        gradient = seconds(lambda problem=problem, fit=fit: problem.gradient(fit.estimate.x), 200)
        usual = usual or gradient
        peak = peak_megabytes(f"assert sca.fit(simulated(*{size})).converged")
        print(
            f"  {name}: {fit.n_parameters} parameters; gradient {1e6 * gradient:.0f} us"
            f" ({gradient / usual:.1f} times); peak {peak:.0f} MB"
        )


def bootstrap_memory() -> None:
    print("Peak memory of a bootstrap of red drum north")
    for replicates in (100, 10_000):
        peak = peak_megabytes(f"sca.bootstrap(sca.fit(red_drum('north')), {replicates})")
        print(f"  {replicates} fits: {peak:.0f} MB")


if __name__ == "__main__":
    threads()
    sizes()
    bootstrap_memory()
