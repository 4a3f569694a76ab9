"""Tag-return and telemetry models. See docs/tagging.md.

Names are imported on first use, so that a stock can state its tag settings without loading pandas and scipy.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
