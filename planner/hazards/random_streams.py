"""Counter-based random numbers: each is a hash of what it is for, so none depends on an earlier draw."""

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from planner.arrays import Floats, Ints
from planner.compiling import compiled_in_place, in_place

WHOLE_NETWORK = np.zeros(1, np.int64)  # stands for the asset in a draw that belongs to none
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def name_keys(names: Iterable[str]) -> Ints:
    """A key for each name that is the same in every process, unlike Python's `hash`."""
    digests = (hashlib.blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    return np.array([int.from_bytes(digest, "little") >> 1 for digest in digests], np.int64)


def scenario_keys(seed: int, purpose: str, start: int, stop: int) -> Ints:
    """Non-negative keys for scenarios `start` to `stop` of a sample."""
    return numbered_keys(seed, purpose, np.arange(start, stop))


def numbered_keys(seed: int, purpose: str, numbers: Ints) -> Ints:
    """Non-negative keys for these scenarios of a sample."""
    origin = name_keys([f"{seed}/{purpose}"]).view(np.uint64)
    bits = _mix(origin + numbers.astype(np.uint64) * _GOLDEN_RATIO)
    return (bits >> np.uint64(1)).astype(np.int64)


def uniform(use: str, scenario_key: Ints, asset_key: Ints = WHOLE_NETWORK) -> Floats:
    """Numbers strictly between 0 and 1, in the shape that the two keys broadcast to."""
    bits = _mix(scenario_key.view(np.uint64) ^ _streams(use, asset_key))
    return ((bits >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52


def normal(use: str, scenario_key: Ints, asset_key: Ints = WHOLE_NETWORK) -> Floats:
    """Standard normal numbers, in the shape that the two keys broadcast to."""
    return np.asarray(ndtri(uniform(use, scenario_key, asset_key)))


def uniform_table(use: str, scenario_key: Ints, asset_key: Ints) -> Floats:
    """The numbers of `uniform`, scenarios by assets, several times faster."""
    table = np.empty((len(scenario_key), len(asset_key)))
    _fill_uniform(scenario_key.astype(np.uint64), _streams(use, asset_key), table)
    return table


def _streams(use: str, asset_key: Ints) -> NDArray[np.uint64]:
    return _mix(asset_key.view(np.uint64) + name_keys([use]).view(np.uint64))


@compiled_in_place
def _fill_uniform(scenario_key: NDArray[np.uint64], stream: NDArray[np.uint64], table: Floats) -> None:
    for scenario in range(len(scenario_key)):
        key = scenario_key[scenario]
        for asset in range(len(stream)):
            table[scenario, asset] = ((_mix(key ^ stream[asset]) >> np.uint64(12)) + 0.5) * 2.0**-52


@in_place
def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
