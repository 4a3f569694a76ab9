"""Statistical catch-at-age stock assessment.

Names are imported on first use, so that `import sca` and `sca --help` are quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
