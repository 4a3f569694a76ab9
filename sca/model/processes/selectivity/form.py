"""What a selectivity form supplies."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from sca.estimation.parameters import Scale
from sca.stock.settings.samplers import SelectivityCurve


class CurveBuilder(Protocol):
    """What a form may use to declare one curve's parameters."""

    settings: SelectivityCurve
    ages: np.ndarray  # the model's ages, each capped at `flat_from`
    seen: range  # the ages that inform this curve
    counted: range  # those, and the older ones that a plus group adds to the last of them

    def add(
        self,
        labels: Sequence[Any],
        start: Any,
        lower: Any,
        upper: Any,
        scale: Scale = "identity",
        fixed: Any = False,
        shared_as: str | None = None,
    ) -> range:
        """New parameters; or with `shared_as`, one set of that name for all curves of the stock."""

    def uses(self, option: str, unless: str = "") -> None:
        """Record that an option takes effect, or why it does not. One that no form records is reported as unused."""

    def add_sum(self, label: Any, slots: Sequence[int]) -> int:
        """A derived parameter on the log scale."""

    def share_unless_stated(self, slots: Sequence[int], source: int) -> None:
        """Give these parameters the value of `source`, except those that the analyst has fixed or freed."""

    def centre(self, slots: Sequence[int]) -> None:
        """Make log deviations sum to zero, and apply the curve's penalty to them."""

    def stated_values(self) -> np.ndarray:
        """The setting `values`, for this curve's years."""


class Form(NamedTuple):
    """`declare` returns the slots and the constants that the two kernels are then given.

    curve(parameters, slots, constants, selectivity)
    adjoint(parameters, slots, constants, selectivity, d_selectivity, d_parameters)
    """

    declare: Callable[[CurveBuilder], tuple[Sequence[int], np.ndarray]]
    curve: Callable[..., None]
    adjoint: Callable[..., None]
    options: tuple[str, ...] = ("flat_from",)
    # Whether the slots are logs of selectivity at each age, whose level is arbitrary. The curve is then divided by its
    # top when shown, and in the fit where F or q is compared across blocks.
    rescale: bool = False
    # Whether the parameters are labelled by age.
    by_age: bool = False
