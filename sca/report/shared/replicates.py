"""What the figures and tables of the bootstrap and the self-test say about their simulated replicates."""

from matplotlib.figure import Figure

from sca.assessment.fit import NOT_CONVERGED
from sca.diagnostics.shared.replicates import Replicates
from sca.report.drawing.style import stamp

FAILURES_TABLE = ("Replicates that failed", "These refits are left out of every summary.")


def stamp_replicates(figure: Figure, replicates: Replicates) -> None:
    """Say how many replicates the figure rests on, as a warning if any failed."""
    used, failed = len(replicates.numbers), len(replicates.failures)
    if failed:
        stamp(figure, f"{NOT_CONVERGED}, and left out: {failed:,} of {used + failed:,} replicates")
    else:
        stamp(figure, f"{used:,} replicates.", alarm=False)
