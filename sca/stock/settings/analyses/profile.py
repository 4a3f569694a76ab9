"""What to profile."""

from pydantic import Field

from sca.tables import Section


class Profiles(Section):
    targets: tuple[str, ...] = Field(
        default=(), description='Parameters, or series such as "sspr_3yr" and "ssb[2010]".'
    )
