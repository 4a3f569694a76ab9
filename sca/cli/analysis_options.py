"""The options of those analyses whose commands cannot be built from their Python arguments alone.

An analysis needs a function here only if an option is repeatable, takes two values, or has another name than its
argument. Each function has the name of its analysis, takes the options, and calls it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sca

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from sca.assessment.analysis import Analysis
    from sca.assessment.fit import Fit
    from sca.estimation.batch import Progress

OWN_OPTIONS: dict[str, Callable[..., Any]] = {}


def _own_options(analyse: Callable[..., Any]) -> Callable[..., Any]:
    OWN_OPTIONS[analyse.__name__] = analyse
    return analyse


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def _names(flag: str, text: str) -> Any:
    return option("NAME", f"{text} May be repeated.", flag)


SelectivityYears = Annotated[
    int | None, option("N", "Average F at age over the last N years with fishing. Default: 1.")
]
BiologyYears = Annotated[int | None, option("N", "Average M, weights and maturity over the last N years. Default: 1.")]
Recruitment = Annotated[
    str | None, option("curve|mean", "Expected recruitment. Default: the curve if the model has one.")
]
RecruitmentYears = Annotated[tuple[int, int] | None, option("FIRST LAST", "Years whose recruits stand for the future.")]


@_own_options
def reweight(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    method: Annotated[
        list[str] | None, _names("--method", "sdsr (the default), francis, mcallister_ianelli or c_hat.")
    ] = None,
    component: Annotated[list[str] | None, _names("--component", "Adjust only these data.")] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="The most rounds to run.")] = 20,
    cap: Annotated[
        float, typer.Option(metavar="X", help="The largest multiplier of a sample size; inf for none.")
    ] = 1.0,
) -> Analysis:
    return sca.reweight(
        fit,
        method or "sdsr",
        components=component or None,
        rounds=rounds,
        cap=cap,
        executor=executor,
        progress=progress,
    )


@_own_options
def leave_one_out(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    each: Annotated[list[str] | None, _names("--each", "Leave out these data in a run of their own.")] = None,
) -> Analysis:
    return sca.leave_one_out(fit, each or None, executor=executor, progress=progress)


@_own_options
def scenarios(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    only: Annotated[list[str] | None, _names("--only", "Run this scenario, not all of them.")] = None,
) -> Analysis:
    return sca.scenarios(fit, only or None, executor=executor, progress=progress)


@_own_options
def profile(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    target: Annotated[
        list[str] | None,
        _names("--target", "A parameter, or a series such as sspr_3yr (the default) or ssb[2010]."),
    ] = None,
    value: Annotated[
        list[float] | None, typer.Option(metavar="X", help="Hold the target here. May be repeated.", show_default=False)
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="About how many values, if none are given.")] = 17,
    level: Annotated[float, typer.Option(metavar="X", help="The confidence level of the interval.")] = 0.95,
) -> Analysis | Mapping[str, Analysis]:
    targets = target or fit.stock.analyses.profile.targets or [fit.status().series]
    found = {
        name: sca.profile(fit, name, value or None, points=points, level=level, executor=executor, progress=progress)
        for name in targets
    }
    return found if len(found) > 1 else found[targets[0]]


@_own_options
def hindcast(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    peels: Annotated[int, typer.Option(metavar="N", help="How many years to go back.")] = 5,
    horizon: Annotated[int, typer.Option(metavar="N", help="How many years ahead to predict.")] = 1,
    withhold: Annotated[list[str] | None, _names("--withhold", "Hide and predict these data, not the indices.")] = None,
) -> Analysis:
    return sca.hindcast(fit, peels, horizon=horizon, withhold=withhold or None, executor=executor, progress=progress)


@_own_options
def imposed_f(
    fit: Fit,
    from_age: Annotated[
        int | None, option("AGE", "Impose F from this age up. Default: the age at half maturity.")
    ] = None,
    f: Annotated[list[float] | None, option("F", "An F to impose. May be repeated. Default: a range.", "--f")] = None,
) -> Analysis:
    return sca.imposed_f(fit, from_age, f or None)


@_own_options
def natural_mortality(
    fit: Fit,
    linf: Annotated[float, option("LENGTH", "Von Bertalanffy asymptotic length.")],
    k: Annotated[float, option("RATE", "Von Bertalanffy growth rate, per year.", "--k")],
    t0: Annotated[float, typer.Option(metavar="AGE", help="The age at length 0.")] = 0.0,
    length_weight: Annotated[
        tuple[float, float] | None, option("A B", "The coefficients of weight in grams = A * length^B.")
    ] = None,
    timing: Annotated[float, typer.Option(metavar="SHARE", help="Take lengths this far through each age.")] = 0.5,
    mean_m: Annotated[float | None, option("M", "Scale the curves to this mean. Default: the stock's own.")] = None,
    mean_ages: Annotated[tuple[int, int] | None, option("FIRST LAST", "The ages of that mean. Default: all.")] = None,
) -> Analysis:
    return sca.natural_mortality(
        fit, linf, k, t0, length_weight=length_weight, timing=timing, mean_m=mean_m, mean_ages=mean_ages
    )


@_own_options
def reference_points(
    fit: Fit,
    spr: Annotated[list[float] | None, option("RATIO", "Another SPR to find F at, such as 0.35. Repeatable.")] = None,
    selectivity_years: SelectivityYears = None,
    biology_years: BiologyYears = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
) -> Analysis:
    return sca.reference_points(
        fit,
        spr or None,
        selectivity_years=selectivity_years,
        biology_years=biology_years,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
    )


@_own_options
def project(
    fit: Fit,
    seed: int,
    progress: Progress,
    years: Annotated[int | None, option("N", "Years to project. Default: 10.")] = None,
    f: Annotated[
        list[float] | None, option("F", "An option: this mean F. Repeatable, as are the next four.", "--f")
    ] = None,
    f_multiplier: Annotated[list[float] | None, option("RATIO", "An option: this multiple of recent F.")] = None,
    catch: Annotated[list[float] | None, option("LANDINGS", "An option: these landings each year.")] = None,
    spr: Annotated[list[float] | None, option("RATIO", "An option: the F that gives this SPR.")] = None,
    point: Annotated[list[str] | None, option("NAME", "An option: a reference point, such as F40% or Fmsy.")] = None,
    interim_catch: Annotated[
        list[float] | None, option("LANDINGS", "Landings in a year before the options begin. Repeat for more years.")
    ] = None,
    catch_units: Annotated[
        str | None,
        option("numbers|weight", "The unit of landings. Default: that of the total catches, or else weight."),
    ] = None,
    draws: Annotated[int | None, option("N", "Futures to simulate. Default: 1000.")] = None,
    recruitment_sd: Annotated[
        float | None, option("SD", "Draw lognormal deviations with this sd, instead of resampling past ones.")
    ] = None,
    ssb_limit: Annotated[float | None, option("SSB", "Report the chance of falling below this.")] = None,
    from_mcmc: Annotated[
        bool, typer.Option("--mcmc", help="Draw parameters by MCMC, not from the covariance.")
    ] = False,
    selectivity_years: SelectivityYears = None,
    biology_years: BiologyYears = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
) -> Analysis:
    from sca.management.projection.project import option_name

    aims: dict[str, Any] = {"f": f, "f_multiplier": f_multiplier, "catch": catch, "spr": spr, "point": point}
    return sca.project(
        fit,
        years,
        options={option_name(kind, value): {kind: value} for kind, values in aims.items() for value in values or ()},
        posterior=sca.mcmc(fit, seed=seed, progress=progress) if from_mcmc else None,
        seed=seed,
        progress=progress,
        interim=[{"catch": value} for value in interim_catch or ()] or None,
        catch_units=catch_units,
        draws=draws,
        recruitment_sd=recruitment_sd,
        ssb_limit=ssb_limit,
        selectivity_years=selectivity_years,
        biology_years=biology_years,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
    )


@_own_options
def mcmc(
    fit: Fit,
    seed: int,
    progress: Progress,
    draws: Annotated[int | None, option("N", "Draws to keep from each chain. Default: 1000.")] = None,
    chains: Annotated[int | None, option("N", "The number of chains. Default: 4.")] = None,
    warmup: Annotated[int | None, option("N", "Draws that each chain spends on tuning. Default: 500.")] = None,
    target_accept: Annotated[
        float | None, option("RATE", "The acceptance rate to tune to. A higher one takes smaller steps. Default: 0.9.")
    ] = None,
    at_once: Annotated[int, option("N", "Chains to run at once. Default: 1.", "--workers")] = 1,
) -> Analysis:
    return sca.mcmc(
        fit,
        draws,
        chains=chains,
        warmup=warmup,
        target_accept=target_accept,
        seed=seed,
        workers=at_once,
        progress=progress,
    )
