"""Reference points, projections and MCMC."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sca.cli.analysis import analysis_command

if TYPE_CHECKING:
    from sca.assessment.analysis import Analysis
    from sca.assessment.fit import Fit
    from sca.estimation.batch import Progress

PANEL = "Reference points and uncertainty"


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


SelectivityYears = Annotated[int | None, option("N", "Average F at age over the last N years with fishing; 1.")]
BiologyYears = Annotated[int | None, option("N", "Average M, weights and maturity over the last N years; 1.")]
Recruitment = Annotated[str | None, option("curve|mean", "Expected recruitment; the curve if the model has one.")]
RecruitmentYears = Annotated[tuple[int, int] | None, option("FIRST LAST", "Years whose recruits stand for the future.")]


@analysis_command(PANEL)
def reference_points(
    fit: Fit,
    spr: Annotated[list[float] | None, option("RATIO", "Another SPR to find F at, such as 0.35. Repeatable.")] = None,
    selectivity_years: SelectivityYears = None,
    biology_years: BiologyYears = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
) -> Analysis:
    """F at any SPR, F0.1, Fmax and MSY, with standard errors and per-recruit curves."""
    from sca.management.reference_points.points import reference_points

    return reference_points(
        fit,
        spr or None,
        selectivity_years=selectivity_years,
        biology_years=biology_years,
        recruitment=recruitment,
        recruitment_years=recruitment_years,
    )


@analysis_command(PANEL)
def project(
    fit: Fit,
    seed: int,
    progress: Progress,
    years: Annotated[int | None, option("N", "Years to project; 10.")] = None,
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
        str | None, option("numbers|weight", "Of landings; as the total catches are, else weight.")
    ] = None,
    draws: Annotated[int | None, option("N", "Futures to simulate; 1000.")] = None,
    recruitment_sd: Annotated[float | None, option("SD", "Draw lognormal deviations; else resample past ones.")] = None,
    ssb_limit: Annotated[float | None, option("SSB", "Report the chance of falling below this.")] = None,
    from_mcmc: Annotated[
        bool, typer.Option("--mcmc", help="Draw parameters by MCMC, not from the covariance.")
    ] = False,
    selectivity_years: SelectivityYears = None,
    biology_years: BiologyYears = None,
    recruitment: Recruitment = None,
    recruitment_years: RecruitmentYears = None,
) -> Analysis:
    """Project under F, catch or SPR targets: a table of catch options and their risks."""
    from sca.diagnostics.uncertainty.mcmc import mcmc
    from sca.management.projection.project import option_name, project

    aims: dict[str, Any] = {"f": f, "f_multiplier": f_multiplier, "catch": catch, "spr": spr, "point": point}
    return project(
        fit,
        years,
        options={option_name(kind, value): {kind: value} for kind, values in aims.items() for value in values or ()},
        posterior=mcmc(fit, seed=seed, progress=progress) if from_mcmc else None,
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


@analysis_command(PANEL)
def mcmc(
    fit: Fit,
    seed: int,
    progress: Progress,
    draws: Annotated[int | None, option("N", "Draws to keep from each chain; 1000.")] = None,
    chains: Annotated[int | None, option("N", "Chains; 4.")] = None,
    warmup: Annotated[int | None, option("N", "Draws that each chain spends on tuning; 500.")] = None,
    target_accept: Annotated[float | None, option("RATE", "Higher takes smaller steps; 0.9.")] = None,
    at_once: Annotated[int, option("N", "Chains to run at once; 1.", "--workers")] = 1,
) -> Analysis:
    """Sample the posterior: R-hat, effective size, divergences, and the chance that sSPR is too low."""
    from sca.diagnostics.uncertainty.mcmc import mcmc

    return mcmc(
        fit,
        draws,
        chains=chains,
        warmup=warmup,
        target_accept=target_accept,
        seed=seed,
        workers=at_once,
        progress=progress,
    )
