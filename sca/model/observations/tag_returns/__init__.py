"""Tag returns, fitted inside the assessment: how many tags of each cohort came back, by year and fate."""

from sca.model.observations.kind import Kind, Stage
from sca.model.observations.tag_returns.assembly import STAGE_NAME, assemble_returns
from sca.model.observations.tag_returns.fit import TagReturnFit
from sca.model.observations.tag_returns.kernels import (
    STATE_FIELDS,
    TagStage,
    predict_returns,
    returns_adjoint,
    score_returns,
)
from sca.stock.settings.tag_returns import TAG_RETURNS

STAGE = Stage(STAGE_NAME, TagStage, assemble_returns, predict_returns, score_returns, returns_adjoint, STATE_FIELDS)
KIND = Kind(TAG_RETURNS, STAGE, TagReturnFit, unit="tags", from_tags=True, reweighted_by_default=True)
