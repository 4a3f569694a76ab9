"""`spans` under the name by which other packages import it."""

from sca.model.spans import spans

__all__ = ["spans"]
