"""The log gamma function and its derivatives, for positive arguments.

Each climbs by its recurrence to where the asymptotic series is exact in double precision.
"""

from sca.compiler.kernels import Value, chain, kernel, log

SERIES_FROM = 16.0
HALF_LOG_TWO_PI = 0.9189385332046728


@kernel
def log_gamma(x: Value) -> Value:
    return chain(x, _log_gamma(x.real), _digamma(x.real))


@kernel
def digamma(x: Value) -> Value:
    return chain(x, _digamma(x.real), _trigamma(x.real))


@kernel
def _log_gamma(x: float) -> float:
    product = 1.0
    while 0.0 < x < SERIES_FROM:
        product *= x
        x += 1.0
    w = 1.0 / (x * x)
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / x
    return (x - 0.5) * log(x) - x + HALF_LOG_TWO_PI + series - log(product)


@kernel
def _digamma(x: float) -> float:
    total = 0.0
    while 0.0 < x < SERIES_FROM:
        total -= 1.0 / x
        x += 1.0
    w = 1.0 / (x * x)
    return total + log(x) - 0.5 / x - w * (1 / 12 - w * (1 / 120 - w * (1 / 252 - w * (1 / 240 - w / 132))))


@kernel
def _trigamma(x: float) -> float:
    total = 0.0
    while 0.0 < x < SERIES_FROM:
        total += 1.0 / (x * x)
        x += 1.0
    w = 1.0 / (x * x)
    return total + 0.5 * w + (1.0 + w * (1 / 6 - w * (1 / 30 - w * (1 / 42 - w * (1 / 30 - w * 5 / 66))))) / x
