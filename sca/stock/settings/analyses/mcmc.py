"""How long and how carefully the posterior is sampled."""

from pydantic import Field

from sca.tables import Section


class McmcSettings(Section):
    chains: int = Field(default=4, ge=2, le=64)
    draws: int = Field(default=1000, ge=10, le=100_000, description="Kept from each chain.")
    warmup: int = Field(default=500, ge=10, le=100_000, description="Spent by each chain on tuning, and thrown away.")
    target_accept: float = Field(
        default=0.9, ge=0.5, lt=1, description="Higher takes smaller steps, with fewer divergences."
    )
