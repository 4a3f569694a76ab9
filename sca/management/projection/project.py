"""project(fit)."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, Literal

import numpy as np

from sca.assessment.analysis_settings import overlay
from sca.assessment.fit import Fit
from sca.estimation.batch import Progress
from sca.estimation.blas_threads import one_thread
from sca.estimation.health import Check
from sca.management.conditions.future_conditions import FutureConditions, Outlook
from sca.management.conditions.idle_settings import idle_in_projection
from sca.management.projection.catch_options import Options
from sca.management.projection.draws import Sampled, draw_start
from sca.management.projection.population import Aim, Future, Start
from sca.management.projection.results import Path, Projection, SsbYears
from sca.stock import Stock
from sca.stock.documents.plain_settings import to_document
from sca.stock.settings.analyses.projection import ProjectionSettings
from sca.stock.settings.analyses.reference_points import Conditions
from sca.tables import InputError

MOST_YEARS_KEPT = 5_000_000
MOST_CELLS = 10_000_000
# Past these ratios (median over estimate; upper limit over median) the normal approximation is doubted.
MOST_DRIFT = 1.1
MOST_SPREAD = 3.0
# A stated catch this many times smaller or larger than every past one is more likely an F, or in other units.
OTHER_UNITS = 30.0

Yearly = float | Sequence[float] | None


def project(
    fit: Fit,
    years: int | None = None,
    *,
    f: Yearly = None,
    catch: Yearly = None,
    spr: Yearly = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    posterior: Sampled | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    **settings: Any,
) -> Projection:
    """Project the stock under each catch option, with uncertain parameters and recruitment.

    Parameters
    ----------
    fit : Fit
        The projection starts on 1 January after its last year.
    years : int, default 10
        How many to project, counting any interim ones.
    f, catch, spr : float or sequence of float, optional
        Each states one option, as one value or a value for each year.
    options : mapping, optional
        Any number of options by name, as in `{"quota": {"catch": 5000}}`.
    posterior : result of `mcmc`, optional
        Parameters are drawn from it, or else from the fit's covariance.
    **settings
        Those of `[analyses.projection]`, which they override.

    Returns
    -------
    Projection
        `table()` has a row for each option: its catch, the SSB that it leaves, and its risks as shares of the draws.
    """
    stock = fit.stock
    stated = {
        option_name(kind, value): {kind: value}
        for kind, value in (("f", f), ("catch", catch), ("spr", spr))
        if value is not None
    }
    shared = stock.analyses.reference_points.model_dump(include=set(Conditions.model_fields))
    keywords = {**settings, "years": years, "options": {**stated, **(options or {})} or None}
    chosen = overlay(ProjectionSettings, "projection", shared, stock.analyses.projection, keywords)
    own = {
        *to_document(stock.analyses.projection or {}),
        *(key for key, value in keywords.items() if value is not None),
    }
    outlook, units = Outlook(fit, chosen), chosen.catch_units or _catch_units(stock)
    idle = idle_in_projection(outlook, chosen, own, posterior is not None)
    with np.errstate(all="ignore"), one_thread():
        options_at_estimate = Options(outlook)
        aims, best = _aims(options_at_estimate, chosen), options_at_estimate.search.regime
        _check_size(stock, chosen, len(aims))
        uncertain = chosen.parameter_uncertainty and (fit.converged or posterior is not None)
        posterior = posterior if uncertain else None
        source: Sampled | Literal["covariance", "estimate"] = (posterior or "covariance") if uncertain else "estimate"
        # One year more is run than is shown, for the SSB that the last catch leaves.
        regime, start, doubts = draw_start(outlook, chosen, chosen.years + 1, seed, source)
        lands_fish = bool(best.landing_rates[units].any())
        future, paths = Future(regime, start, units, chosen.highest_f), {}
        for name, yearly in aims.items():
            paths[name] = _follow(future, yearly, len(chosen.interim), lands_fish)
            if progress:
                progress("Projecting", len(paths), len(aims))
        if units == "weight":
            doubts += outlook.weight_checks(best)
    _refuse_overflow(paths)
    doubts += outlook.curve_checks()
    if not lands_fish:
        doubts.append(_nothing_landed(outlook))
    if uncertain:
        doubts += _doubts(fit, posterior, start)
    if outlook.form == "mean" or chosen.recruitment_sd is None:
        doubts += outlook.recruitment_checks()
    past_catch = outlook.past_landings(units)
    doubts += _odd_catches(chosen, past_catch)
    unit = stock.units.numbers if units == "numbers" else stock.units.biomass
    return Projection(
        fit=fit,
        settings=chosen,
        seed=seed,
        conditions=str(outlook),
        uncertainty=_describe(outlook, chosen, seed, source),
        catch_unit=f"{units} ({unit})" if unit == "input units" else unit,
        past_catch=past_catch,
        _paths=paths,
        _last_ssb=start.ssb[:, -1],
        _ssb_years=_ssb_years(best, chosen),
        _doubts=(*fit.scale_doubts(), *doubts, *idle),
    )


def option_name(kind: str, value: Any) -> str:
    if kind == "point":
        return str(value)
    word = {"f": "F", "spr": "SPR", "f_multiplier": "recent F times"}.get(kind, kind)
    values = np.ravel(np.array(value, object))
    return f"{word} {', '.join(f'{one:.10g}' if isinstance(one, float) else str(one) for one in values)}"


def _catch_units(stock: Stock) -> str:
    landing = [fleet for fleet in stock.fleets.values() if fleet.directed and fleet.kind == "harvest"]
    # Catch at age is always in numbers, and so says nothing of the units that a catch limit is set in.
    return "numbers" if {fleet.units for fleet in landing if fleet.catch} == {"numbers"} else "weight"


def _ssb_years(regime: FutureConditions, settings: ProjectionSettings) -> SsbYears:
    """Which years' SSB the options are judged by depends on how much of a year's fishing comes before its spawning."""
    before_spawning = regime.f_before_spawning[regime.fecundity > 0]
    advice, delay = len(settings.interim), 0 if (before_spawning == 1).all() else 1
    stated = [
        target.f or target.f_multiplier or target.catch or target.spr or () for target in settings.options.values()
    ]
    last_stated = advice + max([1, *map(len, stated)]) - 1
    return SsbYears(
        first_affected=advice if before_spawning.any() else advice + 1,
        after_advice=advice + delay,
        last=max(settings.years - 1, last_stated + delay),
    )


def _aims(options: Options, settings: ProjectionSettings) -> dict[str, list[Aim]]:
    if options.search.obstacle:
        raise InputError("No directed fleet fishes, so no target can be met. Set directed = true for one that does.")
    interim = [aim for target in settings.interim for aim in options.aims(target, 1)]
    targets = settings.options or options.standard()
    return {name: interim + options.aims(target, settings.years - len(interim)) for name, target in targets.items()}


def _check_size(stock: Stock, settings: ProjectionSettings, n_options: int) -> None:
    width = max(len(stock.fleets) * len(stock.age_range), stock.oldest_age, 4 * len(stock.year_range))
    most = min(MOST_YEARS_KEPT // (settings.years * n_options), MOST_CELLS // width)
    if settings.draws > most:
        raise InputError(
            f"projection: {n_options} options over {settings.years} years leave room for {most:,} draws of this stock,"
            f" not {settings.draws:,}. Ask for fewer draws, years or options."
        )


def _follow(future: Future, aims: list[Aim], first: int, lands_fish: bool) -> Path:
    series, missed, numbers, landings = [], [], [], []
    years = future.run([*aims, aims[-1]])
    for year in islice(years, len(aims)):
        series.append(year.series)
        missed.append(year.missed)
        numbers.append(np.median(year.numbers, axis=0))
        landings.append(np.median(year.fleet_landings, axis=0))
    quota = aims[first] if aims[first].kind == "catch" else Aim("catch", float(np.median(series[first]["catch"])))
    *_, at_quota = future.run([*aims[:first], quota])
    sspr_at_quota = at_quota.series["sspr"] if lands_fish else None
    by_name = {name: np.column_stack([year[name] for year in series]) for name in series[0]}
    ssb = np.column_stack([by_name["ssb"], next(years).series["ssb"]])
    return Path(by_name, np.column_stack(missed), ssb, np.array(numbers), np.array(landings), sspr_at_quota)


def _nothing_landed(outlook: Outlook) -> Check:
    finding = (
        f"The directed fleets land nothing under the F at age of {outlook.span(outlook.pattern_years)}, so every"
        " option's catch is 0. A quota cannot limit their F, and risk_threshold_as_quota is withheld. A stated catch"
        " of 0 stops their releases too."
    )
    advice = "selectivity_years that reach back to a year with landings; or judge the options by risk_threshold."
    return Check("projected landings", "look", finding, advice)


def _refuse_overflow(paths: dict[str, Path]) -> None:
    if not all(np.isfinite(values).all() for path in paths.values() for values in path.series.values()):
        raise InputError(
            "Some projected numbers are not finite, as the fit leaves a parameter almost undetermined. Find it in"
            " the table of parameters and fix it or give it a prior, or set parameter_uncertainty = false."
        )


def _doubts(fit: Fit, posterior: Sampled | None, start: Start) -> list[Check]:
    if posterior is not None:
        finding = "The parameters come from MCMC chains that did NOT CONVERGE."
        return [] if posterior.converged else [Check("projection posterior", "fail", finding, "longer chains.")]
    drift = np.median(start.sspr[:, -1]) / fit.values("sspr")[0][-1]
    median, upper = np.quantile(start.survivors.sum(axis=1), [0.5, 0.975])
    finding = (
        f"The draws' median sSPR in {fit.stock.last_year} is {drift:.2f} times the estimate, and the upper limit of"
        f" the survivors is {upper / median:.3g} times their median."
    )
    if 1 / MOST_DRIFT < drift < MOST_DRIFT and upper < MOST_SPREAD * median:
        return [Check("projection draws", "pass", finding)]
    advice = "draws from MCMC, or priors on the parameters with the widest errors; normal draws suit this fit poorly."
    return [Check("projection draws", "look", finding, advice)]


def _odd_catches(settings: ProjectionSettings, past_catch: np.ndarray) -> list[Check]:
    landed = past_catch[past_catch > 1e-6 * past_catch.max()]
    if not len(landed):
        return []
    stated = {catch for target in (*settings.interim, *settings.options.values()) for catch in target.catch or ()}
    least, most = landed.min() / OTHER_UNITS, landed.max() * OTHER_UNITS
    odd = [catch for catch in sorted(stated - {0}) if not least < catch < most]
    if not odd:
        return []
    finding = (
        f"A stated catch of {', '.join(f'{catch:g}' for catch in odd)} is far from the past landings, which run from"
        f" {landed.min():.4g} to {landed.max():.4g}."
    )
    return [Check("stated catch", "look", finding, "checking that it is a catch, and in the units of the landings.")]


def _describe(outlook: Outlook, settings: ProjectionSettings, seed: int, source: Sampled | str) -> str:
    parameters = "parameters from MCMC"
    if isinstance(source, str):
        parameters = "parameters from the fit's covariance" if source == "covariance" else "NO parameter uncertainty"
    recruits = f"recruitment deviations resampled from {outlook.span(outlook.recruitment_years)}"
    if (sd := settings.recruitment_sd) is not None:
        recruits = f"lognormal recruitment with sd {sd:g}" if sd else "NO recruitment uncertainty"
    if settings.recruitment_autocorrelation:
        recruits += f" and autocorrelation {settings.recruitment_autocorrelation:g}"
    return f"{settings.draws:,} draws (seed {seed}): {parameters}, {recruits}."
