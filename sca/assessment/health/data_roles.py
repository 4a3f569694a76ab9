"""What each component of data measures, told from the traits of its kind and not from its name."""

from sca.model.assembly import Assembly
from sca.model.observations import lognormal
from sca.model.observations.component import Component


def is_total_catch(assembly: Assembly, component: Component) -> bool:
    """Whether it is a fleet's yearly landings or discards. Each year's F can match these, at any size of stock."""
    return not component.is_penalty and assembly.kinds[component.kind].followed_by_f


def measures_removals(assembly: Assembly, component: Component) -> bool:
    """Whether it is an amount of fish that a fleet caught, in total or at age. A composition is no amount."""
    if not _is_lognormal(component) or component.owner not in assembly.stock.fleets:
        return False
    kind = assembly.kinds[component.kind]
    return not (kind.from_index or kind.from_tags)


def has_catchability(assembly: Assembly, component: Component) -> bool:
    """Whether it is an index of abundance whose catchability, q, is in the table of lognormal observations."""
    return _is_lognormal(component) and assembly.kinds[component.kind].measures_abundance


def _is_lognormal(component: Component) -> bool:
    """Only then do its `rows` refer to `data.lognormals`, where the checks read variances and catchabilities."""
    return component.stage == lognormal.STAGE.name
