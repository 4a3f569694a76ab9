"""Statistical catch-at-age stock assessment.

Read a stock with `load`, or build a `Stock` in Python, and `fit` it. Every analysis, such as `retrospective` or
`project`, takes that fit. `assess` runs the standard ones, `write_report` writes them up, and `plot` draws any result.
`sca.tagging` and `sca.surveys` hold the methods that make an assessment's inputs.

Names are imported on first use, so that `import sca` and `sca --help` are quick. `__init__.pyi` lists them.

Examples
--------
>>> fit = sca.fit(sca.load("stocks/red_drum_north"))  # reconstructed inputs
>>> fit.converged
True
>>> list(fit.series("ssb").columns)
['estimate', 'se', 'lower', 'upper']
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
