"""What each analysis asks, and how to read its figures and tables."""

from typing import NamedTuple


class Guide(NamedTuple):
    """`figures` has a heading and a caption for each kind. Kinds `left_out` repeat what the report shows elsewhere."""

    question: str
    figures: dict[str, tuple[str, str]]
    left_out: tuple[str, ...] = ()


_RUNS = {
    "series": (
        "the leading series",
        "A line that leaves the grey band differs by more than the base fit's limits allow.",
    ),
    "last_year": ("the last year", "Look for runs on the other side of the threshold, and for much wider limits."),
    "at_age": ("F and numbers at age", "Runs that agree on the young fish may differ widely on the old."),
}

# By the name of the analysis's class.
GUIDES = {
    "EarlierAssessments": Guide("How does this fit differ from the estimates that the stock file lists?", {
        "series": ("overlaid on this fit", "The band is this fit's 95% interval. Differences in the last years matter"
                   " for advice; a steady offset points to a different M or scale."),
    }),
    "RunsTests": Guide("Do residuals stay on one side of zero for longer than chance allows?", {
        "runs": ("residuals in order", "A series that is not random (p below 0.05) has a pattern that the model lacks."
                 " Points outside the shading are outliers. Compositions are tested by mean age."),
    }),
    "OneStepAhead": Guide(
        "Is each observation a fair draw from what the ones before it predict?", {
        "quantiles": ("against the normal", "Points follow the line if the model and its stated errors are right. A"
                      " steeper slope means that the errors are understated, and a flatter one overstated."),
        "at_age": ("by year and age", "Unlike Pearson residuals these are independent, so any row, column or diagonal"
                   " of one sign is a real pattern. The last age of a composition has none."),
    }, left_out=("by_year",)),
    "Reweighting": Guide("What changes if the stated errors are made to match the residuals?", {
        "weights": ("before and after", "A CV multiplier above 1, or a sample-size multiplier below 1, gives that"
                    " series less say. The base fit keeps the stated errors."),
        "series": ("the reweighted fit", "If the bands part, the result depends on series that the model fits poorly."),
    }),
    "Retrospective": Guide("Do the estimates move one way as years of data are added?", {
        "series": ("the peels", "Each line is a fit that ends at its dot. Mohn's ρ is the mean relative distance of the"
                   " dots from the full fit; from −0.15 to +0.20 is usual for a long-lived stock."),
        "relative": ("relative to the full fit", "Dots on one side of zero show a bias. Lines that differ in all years"
                     " show that the population's scale is unsteady."),
        "f_at_age": ("F at age", "This shows which ages carry any pattern. Ages with the same F share a panel."),
    }),
    "Hindcast": Guide("Does the model predict indices that it has not seen?", {
        "predictions": ("one year ahead", "Each dot predicts that year from a fit that saw the indices only to the year"
                        " before. It should lie nearer the observation than the previous observation does."),
        "mase": ("skill", "MASE is the mean error of the predictions over that of repeating the last value. With five"
                 " predictions a series, it is a rough guide."),
    }),
    "Jitter": Guide("Do other starting values lead to the same optimum?", {
        "runs": ("where each start ended", "All should lie on the line. A point below it on the left is a better fit"
                 " than the one reported; points above it are local optima."),
    }),
    "SimulationSelfTest": Guide("Does the model recover the truth from data that it simulated itself?", {
        "errors": ("errors", "A median away from zero is a bias of the estimator, even when the model is right."),
        "coverage": ("coverage", "Below the grey strip, the reported 95% limits are too narrow."),
    }),
    "LeaveOneOut": Guide("Does the answer rest on one source of data?", _RUNS, left_out=("at_age",)),
    "Scenarios": Guide("Does the answer rest on one of the analyst's choices?", _RUNS),
    "WeightingGrid": Guide("Does the answer rest on the weights given to each kind of data?", {
        "ranking": ("ranked by fit", "The best total RSS is at the top. The rank is a guide, not a choice: check that"
                    " the runs near the top agree on status. The table of hypotheses explains the labels."),
        "series": ("the runs that pass the screens", "Their spread is doubt that the base fit's band leaves out."),
    }),
    "PlusGroup": Guide("Is the plus group fed by survivors, or is it a store that the first year set?", {
        "checks": ("its path, share and ratio", "If it follows the decay of its first-year fish, or starts far above"
                   " its unfished size, the data say little about it, and so about the level of SSB."),
    }),
    "ImposedF": Guide("How much unseen fishing of old fish would change the status?", {
        "sspr": ("sSPR against an imposed F", "The nearer the dot is to where the curve meets the threshold, the more"
                 " the status rests on the selectivity of old fish."),
    }),
    "RelativeF": Guide("Does catch over an index, which needs no model, follow the model's F?", {
        "indices": ("catch over each index", "Only the trends compare. Expect agreement from indices of fished ages,"
                    " not from those of recruits or of unfished adults."),
    }),
    "CohortSpr": Guide("What share of its spawning has each cohort kept, under the F that it met?", {
        "cohorts": ("by cohort", "Lives that run past the last year are completed with that year's F, so the dotted"
                    " line shows how much of each value is estimated rather than assumed."),
    }),
    "NaturalMortality": Guide("How does the assumed M compare with M from growth?", {
        "curves": ("at age", "Scaled curves have the same mean, so they differ only in shape."),
    }),
    "LikelihoodProfile": Guide("Which values do the data allow, and which data pull which way?", {
        "components": ("by component", "Values whose total is under the dotted line are inside the interval. Components"
                       " with their lowest points on opposite sides are in conflict."),
        "density": ("as a density", "This needs no normal approximation, so trust it over the standard error."),
        "results": ("results along the profile", "Anything that changes much within the shading is poorly determined."),
    }),
    "Correlations": Guide("Which pairs of parameters can the data hardly tell apart?", {
        "matrix": ("all pairs", "A dark block is a group that moves together. F and numbers always oppose each other,"
                   " as their product is the catch."),
    }),
    "ConditionIndices": Guide("Which combinations of parameters do the data determine least?", {
        "weakest": ("the weakest directions", "An index above 30 marks a weak direction, and above 100 a very weak one."
                    " The bars name the parameters that move along the weakest."),
    }),
    "Posterior": Guide("What does the uncertainty look like without a normal approximation?", {
        "status": ("the last year's status", "Where the bars and the line agree, the standard errors serve."),
        "series": ("the leading series", "A median far from the estimate marks skew, or an influential prior."),
        "traces": ("the chains", "They should overlap, with no drift and no long flat stretch."),
        "mixing": ("mixing", "Every parameter should lie below the solid line and to the right of the dashed one."),
    }),
    "Bootstrap": Guide("How much would the estimates vary if the data were collected again?", {
        "series": ("the leading series", "Bands that agree support the standard errors. Both trust the model."),
        "status": ("the last year's status", "The spread of estimates from data simulated from this fit."),
    }),
    "ReferencePoints": Guide("What F keeps the stock at its threshold, at its target, or at greatest yield?", {
        "per_recruit": ("per recruit", "The curves scale the directed fleets' F and keep their selectivity. The dotted"
                        " line is the last year's F. A point that does not exist is not drawn."),
        "equilibrium": ("in equilibrium", "The per-recruit curves times equilibrium recruitment. These are long-run"
                        " averages, not catch advice for the next year."),
        "kobe": ("Kobe plot", "Above the level line, F is higher than at the target SPR; left of the upright one, SSB"
                  " is lower. Earlier years are set against today's selectivity and biology."),
    }),
    "Projection": Guide("What follows from each catch option?", {
        "options": ("medians by option", "All options meet the same draws, so their differences are not noise."),
        "fans": ("SSB", "The bands carry doubt about the parameters and recruitment, but not about the model's form."),
        "landings": ("landings", "Under an F or SPR target the catch is uncertain; under a catch target, the F is."),
        "risks": ("risks", "The share of draws in which each thing happens in that year."),
    }),
}  # fmt: skip

_LONG = "In long form, with standard errors and 95% limits."
_LAST_YEAR = "Estimates are for each run's last year. A run that failed has none."
_CHANGES = "Changes are relative to the base fit: 0.1 is 10% higher. A run that failed has no numbers."

TABLES = {
    "earlier": (
        "Differences in the last shared year",
        "Relative differences are this fit over the earlier, less 1.",
    ),
    "earlier_series": ("Earlier and present estimates", "By year."),
    "runs_tests": ("Runs tests", "The p-value is the exact chance of so few runs."),
    "runs_residuals": ("Residuals tested", "By series and year."),
    "osa_summary": ("Tests of one-step-ahead residuals", "The mean should be near 0 and the sd near 1."),
    "osa_residuals": ("One-step-ahead residuals", "One for each observation."),
    "reweighting_rounds": (
        "Weights in each round",
        "Multipliers as they were, as the method proposed, and as applied.",
    ),
    "reweighting": ("Reweighting factors", "The final multiplier of each series, and its SDSR before and after."),
    "reweighting_fits": ("The fit of each round", _LAST_YEAR),
    "reweighting_series": ("Series of each round", _LONG),
    "mohns_rho": ("Mohn's rho", "The adjusted value is the last year's estimate over 1 + rho."),
    "retrospective_peels": ("The peels", _LAST_YEAR),
    "retrospective_differences": ("Each peel against the full fit", "In the peel's own last year."),
    "retrospective_series": ("Series of each peel", _LONG),
    "mase": ("Prediction skill", "Errors are in logs, or in years of mean age. A MASE below 1 is skill."),
    "hindcast_predictions": ("Hindcast predictions", "The naive prediction is the last value that the refit saw."),
    "hindcast_fits": ("The hindcast fits", _LAST_YEAR),
    "jitter": ("Jittered runs", "The change is the run's objective less the base fit's."),
    "self_test": ("Bias and coverage", "Of the estimates from simulated data."),
    "self_test_series": ("Bias and coverage by year", "Relative errors, with their 95% range."),
    "self_test_failures": ("Replicates that failed", "They enter no summary."),
    "leave_one_out": ("Runs without each source of data", _CHANGES),
    "leave_one_out_series": ("Series of each run", _LONG),
    "scenarios": ("Scenarios", _CHANGES),
    "scenarios_changes": ("What each scenario changes", "Each setting in which its stock differs from the base stock."),
    "scenarios_series": ("Series of each scenario", _LONG),
    "grid": ("The weighting grid", "Ranked by total standardised RSS, which is scored without the weights."),
    "grid_hypotheses": ("Weight hypotheses", "The grid crosses one hypothesis from each group."),
    "plus_group": ("The plus group by year", "Decay alone is what would remain of the first year's fish."),
    "plus_group_summary": ("The plus group in brief", "The net decline is the slope of its log numbers."),
    "imposed_f": ("sSPR at each imposed F", "Nothing is refitted."),
    "imposed_f_levels": ("F on old fish at the threshold and the target", "A dash means that no F gives that sSPR."),
    "relative_f_summary": ("Relative F against the model's F", "Correlations over each index's years."),
    "relative_f": ("Relative F by year", "Each is scaled to a mean of 1."),
    "cohort_spr": ("Cohort SPR", "By year of recruitment, with 95% limits."),
    "natural_mortality": ("M from growth", "By age."),
    "profile": ("Points of the profile", "The rise is the objective less its lowest value."),
    "profile_interval": ("Profile interval", "The values that a likelihood-ratio test accepts."),
    "profile_components": ("Components along the profile", "Each less its value at the profile's minimum."),
    "profile_density": ("Profile density", "With the chance of being below each value."),
    "correlations": ("High correlations", "The closest pairs first, on their scales of estimation."),
    "condition_indices": ("Condition indices", "The weakest directions, and the parameters that load on them."),
    "condition_loadings": ("Loadings", "With the share of each parameter's variance that is due to that direction."),
    "eigenvalues": ("Eigenvalues", "Of the Hessian, scaled to a unit diagonal."),
    "mcmc": ("Posterior of the last year", "Beside the fit's estimates and standard errors."),
    "mcmc_status": ("Posterior chances", "That sSPR is below the threshold and the target."),
    "mcmc_series": ("Posterior series", "Medians and 95% limits by year."),
    "mcmc_parameters": ("Posterior of the parameters", "With R-hat and effective sizes."),
    "bootstrap": ("Bootstrap of the last year", "Percentile limits, beside the delta method's standard errors."),
    "bootstrap_series": ("Bootstrap series", "By year."),
    "bootstrap_parameters": ("Bootstrap of the parameters", "On the natural scale."),
    "bootstrap_status": ("Bootstrap shares", "Of replicates with sSPR below the threshold and the target."),
    "bootstrap_failures": ("Replicates that failed", "They enter no summary."),
    "reference_points": ("Reference points", "Ratios are the last year's estimate over the point's."),
    "reference_point_details": ("Every quantity at each point", "With standard errors, 95% limits and units."),
    "per_recruit": ("Per-recruit and equilibrium curves", "By multiple of the directed fleets' F."),
    "catch_options": ("Catch options", "The first year's catch under each option, and its risks."),
    "projection": ("Projected series", "Medians, quartiles and 95% limits by option and year."),
    "projection_risks": ("Risks by year", "Shares of the draws."),
    "projection_landings": ("Projected landings by fleet", "Medians."),
    "projection_numbers": ("Projected numbers at age", "Medians."),
}
