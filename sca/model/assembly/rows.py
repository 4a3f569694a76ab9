"""`Rows` under the name by which the selectivity curves import it."""

from sca.model.rows import Rows

__all__ = ["Rows"]
