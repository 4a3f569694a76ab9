"""The title of each of a fit's figures and tables, and how to read it."""

FIGURES = {
    "status": (
        "Spawning potential against threshold and target",
        "Static SPR is the lifetime spawning of a recruit under that year's fishing, as a share of its spawning with no"
        " fishing. Status rests on the heavy line. Below the threshold, fishing is too heavy; this says nothing of"
        " whether the stock is depleted.",
    ),
    "status_density": (
        "Uncertainty in the last year's status",
        "Each shaded area is the chance of that standing. It takes the logit of sSPR to be normal and the model to be"
        " right, so it leaves out doubt about M, the weights and the model's form.",
    ),
    "summary": (
        "The stock and its fishery",
        "Bands are 95% limits from the delta method. The last years rest on the least data, above all for recruits.",
    ),
    "coverage": (
        "Data by year",
        "A circle marks a year with data. Within a row its area grows with precision: one over the log standard"
        " deviation, or the root of the sample size. Estimates are weakest where the rows are empty.",
    ),
    "catch_history": ("Observed catch", "Stacked by fleet. Released and discarded fish count only if they die."),
    "index_trends": (
        "Observed indices",
        "Each is divided by its mean over its own years. Indices of the same ages should move together; where they do"
        " not, their weights decide the trend.",
    ),
    "biology": (
        "Biology at age",
        "As the model uses it, out to the oldest age of spawning per recruit. A band shows the range over years.",
    ),
    "composition_bubbles": (
        "Observed age compositions",
        "Area is the proportion of that year's sample. A strong year class runs up and to the right.",
    ),
    "catch": (
        "Fit to catch",
        "The line should pass through about 19 bars in 20. A catch with a small CV is matched almost exactly, and its"
        " bars are too short to see.",
    ),
    "catch_residuals": (
        "Catch residuals",
        "ln(observed ÷ predicted) over its standard deviation. Where F is free in each year these are often near zero;"
        " large ones mean that other data pull against the catch.",
    ),
    "discards": ("Fit to dead discards", "The line should pass through about 19 bars in 20."),
    "discard_residuals": (
        "Discard residuals",
        "ln(observed ÷ predicted) over its standard deviation. Long runs of one sign suggest a change in discarding.",
    ),
    "indices": (
        "Fit to indices",
        "The line should pass through about 19 bars in 20. If it misses many, that index is noisier than its CVs say or"
        " conflicts with other data.",
    ),
    "index_residuals": (
        "Index residuals",
        "ln(observed ÷ predicted) over its standard deviation. Signs should alternate at random; a long run or a trend"
        " suggests that catchability changed.",
    ),
    "tag_f": (
        "Fit to F from tagging",
        "The points are F as estimated outside the model, and the line is the model's F for the same fleets and age.",
    ),
    "tag_f_residuals": (
        "Tag F residuals",
        "ln(observed ÷ predicted) over its standard deviation. Positive bars mean that the tags saw more fishing than"
        " the model does.",
    ),
    "tag_returns": (
        "Fit to tag returns",
        "Tags reported in each year, summed over cohorts. A run of years on one side means that the tags and the other"
        " data disagree on F, or that the reporting rate changed.",
    ),
    "tag_returns_at_large": (
        "Tag returns by time at large",
        "Too many returns in the year of release mean that tagged fish had not mixed. Too few in later years point to"
        " shedding, emigration or a higher M.",
    ),
    "tag_residuals": (
        "Residuals of tag returns",
        "Pearson residuals, summed over groups and ages at release, and scaled for the overdispersion. A row of one"
        " sign points to a cohort's tagging mortality, a column to a year's reporting, and a diagonal to mixing or"
        " emigration. Cells that expect under half a tag are merged into the one to their left.",
    ),
    "at_age": ("Fit to numbers at age", "On a log scale. The line should pass through about 19 bars in 20."),
    "at_age_residuals": (
        "Residuals of numbers at age",
        "Filled circles had more fish than predicted. A row of one sign points to selectivity, a column to a year"
        " effect, and a diagonal to a year class.",
    ),
    "pooled_compositions": (
        "Age compositions over all years",
        "Years are weighted by effective sample size. A misfit here is persistent, and usually lies in the shape of"
        " selectivity or in M.",
    ),
    "compositions": (
        "Age compositions by year",
        "Years run down the columns, so a year class moves one bar to the right in each panel. n is the effective"
        " sample size, before any weight on the component.",
    ),
    "composition_residuals": (
        "Pearson residuals of age compositions",
        "Filled circles had more fish than predicted. A row of one sign points to selectivity, a block of years to a"
        " change in it, and a diagonal to a year class or to ageing error.",
    ),
    "mean_age": (
        "Fit to mean age",
        "Bars follow from the effective sample sizes (Francis 2011). If the line misses many, those sizes are too"
        " large; if it runs through the middle of all, too small.",
    ),
    "sdsr": (
        "Spread of the residuals",
        "The SDSR is near 1 if a series scatters as much as its stated errors say. Above its 95% chi-square limit, the"
        " series has more weight than its fit warrants. Compositions are judged by mean age, and tag returns"
        " by pooled cells.",
    ),
    "recruits": ("Recruitment", "With 95% limits. The newest year classes have been seen only once or twice."),
    "recruitment_deviations": (
        "Recruitment deviations",
        "Long runs of one sign mean that productivity has shifted, which reference points and projections assume away."
        " Years with no age data stay near zero.",
    ),
    "stock_recruit": (
        "Stock and recruits",
        "Each year class, with its 95% limits, against the SSB that spawned it. Both are estimates, not observations."
        " A curve is drawn only if the model has one.",
    ),
    "ssb": ("Spawning stock biomass", "At spawning time, with 95% limits."),
    "biomass": ("Total biomass", "All ages on 1 January, with 95% limits."),
    "abundance": (
        "Abundance by age group",
        "Each panel has its own scale. A plus group that falls smoothly from a high start is often set by the first"
        " year's estimate more than by data.",
    ),
    "numbers_at_age": (
        "Year classes",
        "Area is the number of fish over the mean at that age, so strong and weak year classes show as diagonals.",
    ),
    "selectivity": (
        "Selectivity of the fleets",
        "One curve for each period; the band gives 95% limits for the latest. A curve that falls with age implies old"
        " fish that the fleet does not see.",
    ),
    "index_selectivity": (
        "Selectivity of the indices",
        "With 95% limits. Indices of one age, or whose ages count equally, are not shown.",
    ),
    "f_mean": ("Mean fishing mortality", "Of all fleets together, with 95% limits."),
    "f_by_fleet": (
        "Fishing mortality by fleet",
        "F at the fleet's most selected age, with 95% limits, each on its own scale. Fleets peak at different ages, so"
        " these need not add up to total F.",
    ),
    "f_at_age": ("Fishing mortality at age", "Darker cells were fished harder."),
    "escapement": (
        "Escapement",
        "The share of fish that would survive these ages if fishing were the only cause of death. The static kind uses"
        " one year's F; the transitional kind follows the cohort that reached the last of these ages in that year.",
    ),
}

TABLES = {
    "spr": ("Static SPR", "Annual, and as a mean of three years, with standard errors and CVs."),
    "data": ("Data series", "The years, stated errors and weight of each series in the objective."),
    "samplers": ("Fleets and indices", "Timing is the share of the year gone by when an index is taken."),
    "selectivity_blocks": ("Selectivity blocks", "Periods with the same curve share its parameters."),
    "components": (
        "Likelihood components",
        "TSS and RSS are standardised sums of squares about the mean and about the fit. NegLL is the negative log"
        " likelihood; the weighted ones add up to the objective.",
    ),
    "residuals": ("Observed and predicted totals", "With the 95% limits of each observation, and its residual."),
    "compositions": ("Observed and predicted proportions at age", "With sample sizes and Pearson residuals."),
    "tag_returns": ("Observed and expected tag returns", "By cohort, year and fate, with Pearson residuals."),
    "mean_ages": ("Observed and predicted mean ages", "With standard errors and standardised residuals."),
    "recruitment": ("Recruitment", "With 95% limits, which are symmetric in the log."),
    "biomass": ("Biomass", "Spawning and total, with standard errors and CVs."),
    "numbers_at_age": ("Numbers at age", "On 1 January."),
    "selectivity": ("Selectivity at age", "By fleet or index and period, with standard errors."),
    "f_at_age": ("F at age", "Of all fleets together."),
    "f_by_fleet": ("F by fleet and age", "Released and discarded fish count only if they die."),
    "escapement": ("Escapement", "Static (sEsc) and transitional (tEsc), with standard errors and CVs."),
    "series": ("Every yearly series", "In long form, with standard errors and 95% limits."),
    "health": ("Convergence", "A fit has converged only if none of these fails."),
    "parameter_counts": ("Free parameters", "A parameter that is fixed, or follows from others, is not counted."),
    "parameters": ("Parameter estimates", "On the natural scale. One on a bound has no standard error."),
    "checks": ("Every check", "The scorecard's verdicts in full, with what to try."),
    "analyses": ("Analyses", "What was run, and why the rest was not."),
}

_WORDS = {
    "sspr": "sSPR", "spr": "SPR", "ssb": "SSB", "sesc": "sEsc", "tesc": "tEsc", "3yr": "3-yr", "f": "F", "se": "SE",
    "cv": "CV", "sd": "SD", "tss": "TSS", "rss": "RSS", "negll": "NegLL", "sdsr": "SDSR", "mase": "MASE", "ess": "ESS",
    "mohns": "Mohn's", "n": "n", "p": "p",
}  # fmt: skip


def column_heading(name: str) -> str:
    """Turns "sspr_3yr_se" into "sSPR 3-yr SE"."""
    words = name.replace("f_mean", "mean_f").replace("r_hat", "R-hat").split("_")
    return " ".join([_WORDS.get(words[0], words[0][:1].upper() + words[0][1:]), *(_WORDS.get(w, w) for w in words[1:])])
