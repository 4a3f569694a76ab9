"""The gradient's cost and a fit's memory at ten times a usual stock.

Each memory figure is the peak of a process of its own, so this needs the `resource` module (not on Windows).
"""

import subprocess
import sys

from cases import sca, seconds, simulated

SIZES = {
    "usual: 25 years, 12 ages, 4 fleets, 5 indices": (25, 12, 4, 5),
    "250 years": (250, 12, 4, 5),
    "40 fleets, 50 indices": (25, 12, 40, 50),
}
_PEAK = "import resource, sys; print(resource.getrusage(0).ru_maxrss / (2**20 if sys.platform == 'darwin' else 2**10))"


def peak_megabytes(code: str) -> float:
    script = f"import sys; sys.path.insert(0, {sys.path[0]!r}); from cases import *\n{code}\n{_PEAK}"
    return float(subprocess.run([sys.executable, "-c", script], check=True, stdout=subprocess.PIPE).stdout)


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


if __name__ == "__main__":
    sizes()
