"""Powers and levels."""

import math


def watts(level_dbm: float) -> float:
    return float(1e-3 * 10 ** (level_dbm / 10))


def db(power_ratio: float) -> float:
    """Minus infinity for a ratio that is not positive."""
    return -math.inf if power_ratio <= 0 else 10 * math.log10(power_ratio)


def dbm(power: float) -> float:
    return db(power / 1e-3)
