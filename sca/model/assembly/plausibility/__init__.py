"""Input that the model can fit, but that looks like a mistake. Each doubt is a notice, and changes no number."""

from sca.model.assembly.bound_model import BoundModel
from sca.model.assembly.plausibility import biology, conflicts, observations, precision

QUESTIONS = (
    precision.cvs,
    precision.standard_deviations,
    precision.sample_sizes,
    observations.proportions,
    observations.proportions_as_numbers,
    observations.leaps,
    observations.codes_for_missing,
    observations.padded_plus_groups,
    observations.repeats,
    observations.units_of_catch,
    biology.natural_mortality,
    biology.maturity,
    biology.weights,
    conflicts.impossible_fish,
    conflicts.misread_from_outside,
    conflicts.priors_out_of_bounds,
    conflicts.tag_f_of_one_fleet,
    conflicts.unfished_years,
    conflicts.multipliers_of_centred_curves,
    observations.lack_of_index,
)


def doubts(assembly: BoundModel) -> list[str]:
    """Notices that name the setting or row, what is odd about it, and what to do."""
    return list(dict.fromkeys(notice for question in QUESTIONS for notice in question(assembly)))
