"""What a projection tries, and for how long."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from sca.stock.settings.analyses.reference_points import Conditions
from sca.tables import Section


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, int | float) else given


ByYear = Annotated[tuple[NonNegativeFloat, ...], BeforeValidator(_listed), Field(min_length=1)]
RatiosByYear = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], BeforeValidator(_listed), Field(min_length=1)]


class Target(Section):
    """What the directed fleets aim at. A list gives one value a year, and its last value serves from then on."""

    f: ByYear | None = Field(default=None, description="Mean F, as the fit reports it.")
    f_multiplier: ByYear | None = Field(default=None, description="Times the F of the selectivity years.")
    catch: ByYear | None = Field(default=None, description="Landings.")
    spr: RatiosByYear | None = None
    point: str | None = Field(
        default=None, description='The estimated F of a reference point, such as "F40%" or "Fmsy".'
    )
    share: NonNegativeFloat | None = Field(default=None, description="Of that point's F.")

    @model_validator(mode="after")
    def _one_aim(self) -> Self:
        if sum(aim is not None for aim in (self.f, self.f_multiplier, self.catch, self.spr, self.point)) != 1:
            raise ValueError("give one of f, f_multiplier, catch, spr and point.")
        if self.share is not None and self.point is None:
            raise ValueError("share applies only with point. Remove it.")
        return self


class ProjectionSettings(Conditions):
    """Conditions that are not given are those of the reference points."""

    years: int = Field(default=10, ge=1, le=1000, description="Counting the interim ones.")
    draws: int = Field(default=1000, ge=1, le=20_000)
    options: dict[str, Target] = Field(default={}, description="By name; a standard set if not given.")
    interim: tuple[Target, ...] = Field(default=(), description="One for each year before the options begin.")
    catch_units: Literal["numbers", "weight"] | None = Field(
        default=None, description="Numbers if the fleets' total catches are; else weight."
    )
    parameter_uncertainty: bool = True
    recruitment_sd: float | None = Field(
        default=None, ge=0, le=5, description="If not given, past deviations are resampled."
    )
    recruitment_autocorrelation: float = Field(default=0.0, gt=-1, lt=1)
    highest_f: float = Field(
        default=5.0, gt=0, le=30, description="No catch or SPR target takes directed full F above this."
    )
    ssb_limit: PositiveFloat | None = Field(default=None, description="Report the chance that SSB is below this.")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len(self.interim) >= self.years:
            raise ValueError(f"years must be above the {len(self.interim)} interim ones.")
        if self.recruitment_autocorrelation and not self.recruitment_sd:
            raise ValueError("recruitment_autocorrelation needs a recruitment_sd above 0.")
        room = [(f"interim[{n + 1}]", target, 1) for n, target in enumerate(self.interim)]
        room += [(f"options.{name}", target, self.years - len(self.interim)) for name, target in self.options.items()]
        for name, target, years in room:
            if (count := len(target.f or target.f_multiplier or target.catch or target.spr or ())) > years:
                raise ValueError(f"{name} has {count} yearly values for {years} year{'s' * (years > 1)}. Shorten it.")
        return self
