"""How a bootstrap of northern red drum scales with threads, and how its memory grows. Run it on an idle machine.

python benchmarks/batches.py [threads | memory]
"""

import resource
import statistics
import sys
import time
from pathlib import Path

import sca
from sca.assessment.fit import Fit
from sca.estimation.batch import open_executor

STOCK = Path(__file__).parents[1] / "stocks" / "red_drum_north"


def threads(fit: Fit, replicates: int = 150, pairs: int = 5) -> None:
    ratios = []
    for _ in range(pairs):
        seconds = []
        for workers in (1, 2):
            with open_executor(workers) as pool:
                wall, processor = time.perf_counter(), time.process_time()
                sca.bootstrap(fit, replicates, executor=pool)
                seconds.append(time.perf_counter() - wall)
            cores = (time.process_time() - processor) / seconds[-1]
            print(f"{workers} threads: {1000 * seconds[-1] / replicates:.1f} ms a replicate, on {cores:.2f} cores")
        ratios.append(seconds[0] / seconds[1])
    print(f"Two threads over one: median {statistics.median(ratios):.2f}, range {min(ratios):.2f}-{max(ratios):.2f}")


def memory(fit: Fit, replicates: int = 10_000) -> None:
    def peak() -> float:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)

    def report(label: str, done: int, total: int) -> None:
        if done in (100, 1000, total):
            print(f"{done:,} replicates: peak {peak():.0f} MB", flush=True)

    result = sca.bootstrap(fit, replicates, progress=report)
    result.tables()
    print(f"With its tables: peak {peak():.0f} MB", *result.checks(), sep="\n")


if __name__ == "__main__":
    base = sca.fit(sca.load(STOCK))
    for measure in (threads, memory):
        if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            measure(base)
