"""The one forgiving reader of tables and settings, and the one safe writer.

Names are imported on first use, so that the command line starts without numpy, pandas or pydantic.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
