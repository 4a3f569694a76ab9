"""CVs, standard deviations and sample sizes that seem to be on the wrong scale."""

from collections.abc import Iterator

import numpy as np

from sca.model.assembly.bound_model import BoundModel
from sca.model.assembly.plausibility.places import fitted_series, rows
from sca.stock.settings.observed import AtAge, Composition, Lognormal

# A survey's CV can pass 1 in a poor year, but hardly 3, and not 1 in every year.
LARGEST_CV = 3.0
# On the log scale, this spread already allows a factor of 20,000 either way.
LARGEST_SD = 5.0
# No stock's recruitment varies this much. It is what a CV of 7 or more, perhaps meant as 7% or more, comes to.
LARGEST_RECRUITMENT_SD = 2.0
# Standard errors grow in step with their values. True CVs are level, or fall.
FEWEST_FOR_TREND, LEAST_CORRELATION, LEAST_SLOPE = 8, 0.85, 0.7
# Fish caught together are alike, so even a huge sample is worth far fewer independent fish than this.
LARGEST_SAMPLE = 20_000
# Readers who get no inner age right this often have no useful skill.
LEAST_AGREEMENT = 0.1


def cvs(assembly: BoundModel) -> Iterator[str]:
    for component, series, table in fitted_series(assembly):
        if not isinstance(series, Lognormal):
            continue
        typed = table.precision if series.cv is None else np.full(table.values.shape, series.cv)
        # A multiplier below 1 may be there to convert percentages, and one above 1 is meant.
        cv, known = typed * min(series.cv_multiplier, 1.0), (table.values > 0) & (typed > 0)
        if not known.any():
            continue
        large = known if cv[known].min() >= 1 else known & (cv >= LARGEST_CV)
        if large.any():
            positions = np.flatnonzero(large.reshape(len(large), -1).any(axis=1))
            finding = f"every CV is {_span(cv[large])}"
            if len(positions) < len(large):
                finding = f"the CV is {_span(cv[large])} in {rows(table, positions)}"
            yield (
                f"{component.name}: {finding}, so those values count for little. A CV is a"
                " proportion: write 15% as 0.15, and divide a standard error by its value."
            )
        elif _grows_with(cv[known], table.values[known]):
            yield (
                f"{component.name}: the CVs in {table.source} rise in step with the values, as standard errors do. A CV"
                " is a proportion: divide a standard error by its value."
            )


def _span(values: np.ndarray) -> str:
    return f"{values.min():.3g}" if values.min() == values.max() else f"{values.min():.3g} to {values.max():.3g}"


def _grows_with(cv: np.ndarray, values: np.ndarray) -> bool:
    if len(cv) < FEWEST_FOR_TREND or np.ptp(cv) == 0 or np.ptp(values) == 0:
        return False
    (of_values, shared), (_, of_cv) = np.cov(np.log(values), np.log(cv))
    return bool(shared > LEAST_SLOPE * of_values and shared > LEAST_CORRELATION * np.sqrt(of_values * of_cv))


def standard_deviations(assembly: BoundModel) -> Iterator[str]:
    stock = assembly.stock
    spreads = {"first_year_numbers.sd": stock.first_year_numbers.sd}
    if stock.recruitment.sd and assembly.components["recruitment"].weight:
        # A wide sd in a few years is a way to free those years, so the usual one is judged.
        usual_sd = float(np.nanmedian(stock.recruitment.sd.values))
        if usual_sd >= LARGEST_RECRUITMENT_SD:
            yield (
                f"recruitment.sd is {usual_sd:.3g}, which constrains almost nothing. If it, or the CV that it comes"
                " from, is a percentage, write 60% as 0.6."
            )
    for name, fleet in stock.fleets.items():
        spreads[f"fleets.{name}.f_steps.sd"] = fleet.f_steps.sd
        spreads[f"fleets.{name}.selectivity.step_sd"] = fleet.selectivity.step_sd
    for name, index in stock.indices.items():
        spreads[f"indices.{name}.catchability.step_sd"] = index.catchability.step_sd
        spreads[f"indices.{name}.selectivity.step_sd"] = index.selectivity.step_sd if index.selectivity else None
    spreads |= {f'parameters."{key}".prior.cv': one.prior.cv for key, one in stock.parameters.items() if one.prior}
    spreads |= {f'series_priors."{key}".cv': prior.cv for key, prior in stock.series_priors.items()}
    if wide := [f"{place} is {value:g}" for place, value in spreads.items() if value and value >= LARGEST_SD]:
        yield f"{', '.join(wide)}, which constrains almost nothing. If that is a percentage, write 20% as 0.2."
    for component, series, _ in fitted_series(assembly):
        if isinstance(series, AtAge | Composition) and series.ageing_error is not None:
            agreement = np.diag(series.ageing_error)[1:-1]
            if len(agreement) and agreement.max() < LEAST_AGREEMENT:
                yield (
                    f"{component.name}: with its ageing_error, at most {agreement.max():.0%} of fish between the first"
                    " and last ages are aged correctly. Give standard deviations in years, not as percentages."
                )
            mean_reading = series.ageing_error @ np.arange(len(series.ageing_error))
            if mean_reading[-1] <= mean_reading[0]:
                yield (
                    f"{component.name}: with its ageing_error, the oldest fish are read as no older than the youngest."
                    " Check the order of its rows and columns."
                )


def sample_sizes(assembly: BoundModel) -> Iterator[str]:
    for component, series, _ in fitted_series(assembly):
        if isinstance(series, Composition) and series.likelihood == "multinomial":
            largest = component.sample_sizes.max()
            if largest * min(component.weight, 1.0) > LARGEST_SAMPLE:
                yield (
                    f"{component.name}: the sample size reaches {largest:,.0f}, which will swamp the other data."
                    " Give the effective number of fish aged, not the number caught."
                )
