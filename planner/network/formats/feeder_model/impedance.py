"""The impedance that one phase of a line has in a balanced flow."""

from collections.abc import Sequence
from math import hypot, log
from typing import NamedTuple

import numpy as np

# The modified Carson equations at 60 Hz over earth of 100 ohm m, in ohms a kilometre and metres.
_EARTH_OHM, _OHM_PER_NEPER, _RETURN_DEPTH_M = 0.05922, 0.07540, 850.0


class Wire(NamedTuple):
    ohm_per_km: float
    gmr_m: float
    x_m: float
    y_m: float


def from_matrix(own: Sequence[complex], mutual: Sequence[complex]) -> complex:
    """The mean self impedance of the phases, less their mean mutual impedance."""
    return sum(own) / len(own) - (sum(mutual) / len(mutual) if mutual else 0)


def from_sequences(positive: complex, zero: complex, phases: int) -> complex:
    """A lone phase returns through the neutral and the earth."""
    return (2 * positive + zero) / 3 if phases == 1 and zero else positive


def from_geometry(phases: Sequence[Wire], neutrals: Sequence[Wire]) -> complex | None:
    """None where a figure is missing, or two wires are in one place."""
    wires, count = [*phases, *neutrals], len(phases)
    apart = [
        [hypot(a.x_m - b.x_m, a.y_m - b.y_m) if i != j else a.gmr_m for j, b in enumerate(wires)]
        for i, a in enumerate(wires)
    ]
    if not count or not (np.array(apart) > 0).all() or not all(wire.ohm_per_km >= 0 for wire in wires):
        return None
    z = np.diag([wire.ohm_per_km for wire in wires]) + _EARTH_OHM
    z = z + 1j * _OHM_PER_NEPER * (log(_RETURN_DEPTH_M) - np.log(apart))
    z = z[:count, :count] - z[:count, count:] @ np.linalg.pinv(z[count:, count:]) @ z[count:, :count]
    return from_matrix(z.diagonal().tolist(), z[np.triu_indices(count, 1)].tolist())
