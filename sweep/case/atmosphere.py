"""The International Standard Atmosphere (ISO 2533), by pressure altitude."""

import math

_GRAVITY, _GAS, _HEAT_RATIO = 9.80665, 287.05287, 1.4
# The top of each layer in m, and the rise of its temperature in K/m.
_LAYERS = ((11_000, -0.0065), (20_000, 0.0), (32_000, 0.001), (47_000, 0.0028))
HIGHEST = _LAYERS[-1][0]


def standard_air(altitude: float) -> tuple[float, float]:
    """The density and the speed of sound."""
    base, temperature, pressure = 0.0, 288.15, 101_325.0
    for top, lapse in _LAYERS:
        rise = min(altitude, top) - base
        if lapse:
            pressure *= (1 + lapse * rise / temperature) ** (-_GRAVITY / (_GAS * lapse))
        else:
            pressure *= math.exp(-_GRAVITY * rise / (_GAS * temperature))
        base, temperature = top, temperature + lapse * rise
        if altitude <= top:
            break
    return pressure / (_GAS * temperature), math.sqrt(_HEAT_RATIO * _GAS * temperature)
