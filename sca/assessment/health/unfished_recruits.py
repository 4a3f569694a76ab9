"""Whether the data set the height of the stock-recruit curve.

If recruits are higher than the steepness allows, or show no sign of levelling off, unfished recruitment runs off to
infinity. The curve is then a straight line through the origin, and every equilibrium on it has an arbitrary size.
"""

from sca.estimation.estimate import Estimate
from sca.estimation.health import Check
from sca.model.assembly import Assembly
from sca.model.processes.recruitment import UNFISHED_SSB
from sca.model.series import SSB

# If SSB never reaches this share of the unfished, a bound on unfished recruitment has merely stopped it running off.
LEAST_DEPLETION = 0.01


def parameter_name(assembly: Assembly) -> str:
    """The height of the curve is estimated as unfished_recruits or as unfished_ssb, as recruitment.scale says."""
    return assembly.parameters.names[assembly.data.recruitment.log_scale]


def advice(assembly: Assembly) -> str:
    return f'a higher or an estimated steepness, a prior on {parameter_name(assembly)}, or recruitment.form = "mean".'


def has_run_off(assembly: Assembly, estimate: Estimate) -> bool:
    """Whether the stock has a curve whose height is estimated, but not determined."""
    free, slot, state = assembly.parameters.free.tolist(), assembly.data.recruitment.log_scale, estimate.state
    if assembly.stock.recruitment.steepness is None or slot not in free:
        return False
    position = free.index(slot)
    far_off = state.reported[SSB].max() < LEAST_DEPLETION * state.stock_recruit[UNFISHED_SSB]
    return bool(estimate.without_influence[position] or (estimate.on_bound[position] and far_off))


def run_off_checks(assembly: Assembly, estimate: Estimate) -> list[Check]:
    """A look if it has run off, for the fit and for any analysis that uses the curve."""
    if not has_run_off(assembly, estimate):
        return []
    name = parameter_name(assembly)
    finding = (
        f"The data do not determine {name}, so the stock-recruit curve has no known height. Equilibrium"
        " recruits, SSB and yield on it, such as MSY, are arbitrary and are withheld. Recruits that are projected from"
        " it rise and fall in step with SSB, without limit."
    )
    return [Check("unfished recruits", "look", finding, advice(assembly), (name,))]
