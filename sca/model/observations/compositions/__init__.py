"""The kinds of observation that are age compositions: those of catch, of discards and of an index."""

from sca.model.observations.compositions.assembly import STAGE_NAME, finish_compositions
from sca.model.observations.compositions.fit import CompositionFit
from sca.model.observations.compositions.kernels import (
    Compositions,
    compositions_adjoint,
    predict_compositions,
    score_compositions,
)
from sca.model.observations.compositions.likelihoods import LIKELIHOODS
from sca.model.observations.kind import Kind, Stage, WeightGroup

__all__ = ["CATCH_COMPOSITION", "DISCARD_COMPOSITION", "INDEX_COMPOSITION", "LIKELIHOODS", "STAGE"]

STAGE = Stage(
    STAGE_NAME, Compositions, finish_compositions, predict_compositions, score_compositions, compositions_adjoint
)

_GROUP = WeightGroup("composition")

CATCH_COMPOSITION = Kind("catch_composition", STAGE, CompositionFit, weight_group=_GROUP, title="catch ages")
DISCARD_COMPOSITION = Kind("discard_composition", STAGE, CompositionFit, weight_group=_GROUP, title="discard ages")
INDEX_COMPOSITION = Kind(
    "index_composition", STAGE, CompositionFit, from_index=True, weight_group=_GROUP, title="index ages"
)
