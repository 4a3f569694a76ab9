"""Turn a study and one of its models into the estimator's data and parameters."""

from dataclasses import dataclass

import numpy as np

from sca.estimation.parameters import Parameters
from sca.estimation.problem import Problem
from sca.tagging.data.rate_levels import UNKNOWN
from sca.tagging.data.study_inputs import StudyInputs
from sca.tagging.kernels.cell_probabilities import LAYERS, work_shapes
from sca.tagging.kernels.study_model import MODEL, StudyData
from sca.tagging.layout.brownie_rates import add_brownie_rates
from sca.tagging.layout.instantaneous_rates import add_instantaneous_rates
from sca.tagging.layout.rate_grids import RateGrids


@dataclass(frozen=True, eq=False)
class StudyDesign:
    """One model, ready to be fitted. The last three arrays have an entry for each slot of the parameters."""

    data: StudyData
    parameters: Parameters
    terms: np.ndarray  # the setting that the slot comes from, such as "harvest"; "" for the two constants
    units: np.ndarray  # what turns the slot's value into the one that users see; 1 unless F follows effort
    hidden: np.ndarray  # whether the slot means nothing alone, so that no value is reported for it

    @property
    def free_terms(self) -> np.ndarray:
        """The setting that each estimated parameter comes from."""
        return self.terms[self.parameters.free]

    def problem(self, data: StudyData | None = None) -> Problem:
        """The problem to minimise, for the study's data or for other `data` of the same shape."""
        if data is None:
            data = self.data
        _, n_periods, n_ages = data.rates.level.shape
        n_searches = data.detection.level.shape[2]
        shapes: dict[str, tuple[int, ...]] = {
            name: getattr(data, name).level.shape for name in ("rates", "reporting", "telemetry_rates", "detection")
        }
        shapes["reported"] = (sum(int(np.prod(shape)) for shape in shapes.values()),)
        shapes["chances"], shapes["probabilities"] = work_shapes(data.tags, n_periods, n_ages)
        shapes["at_large"] = data.legs.cell.shape
        shapes["telemetry_chances"] = (LAYERS, n_searches, 1)
        _, shapes["telemetry_probabilities"] = work_shapes(data.telemetry, n_periods, 1)
        return Problem(MODEL, data, shapes, self.parameters)


def design(study: StudyInputs, model: str) -> StudyDesign:
    """Lay out the named candidate. A setting that does not fit the data is refused here."""
    grids = RateGrids(study, model)
    is_brownie = grids.structure.kind == "brownie"
    if is_brownie:
        add_brownie_rates(grids)
    else:
        add_instantaneous_rates(grids)
    data = StudyData(
        tags=grids.cohorts,
        legs=grids.legs,
        telemetry=grids.telemetry_cohorts,
        rates=grids.rates,
        reporting=grids.reporting,
        telemetry_rates=grids.telemetry_rates,
        detection=grids.detection,
        brownie=is_brownie,
    )
    parameters = grids.slots.parameters.finish()
    hidden = np.isin(np.arange(len(parameters)), [UNKNOWN, *grids.hidden])
    return StudyDesign(data, parameters, np.array(grids.slots.terms), np.array(grids.slots.units), hidden)
