"""A Gaussian field with exponential correlation, at a cost that is linear in the number of sites.

This is Vecchia's (1988) approximation: each site is drawn given its nearest earlier sites only.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.compiling import compiled
from planner.hazards.exposure import Sites
from planner.network.grid import Table

NEIGHBOURS = 30
_NUGGET = 1e-8  # keeps the covariance invertible where sites coincide, as parallel circuits do
_ROUNDS = 16
_SITES_AT_ONCE = 2_048


@dataclass(frozen=True, eq=False)
class GaussianField(Table):
    """A row for each site, in the order in which they are drawn."""

    site: Ints
    neighbour: Ints  # the earlier sites that it depends on, padded with -1
    coefficient: Floats
    residual_sd: Floats

    def correlate(self, noise: Floats) -> Floats:
        """Turn independent standard normal numbers, scenarios by sites, into correlated ones."""
        values = np.array(noise.T, order="C")
        _draw_in_order(values, self.site, self.neighbour, self.coefficient, self.residual_sd)
        return np.ascontiguousarray(values.T)


def gaussian_field(sites: Sites, correlation_km: float) -> GaussianField:
    """The field whose correlation at a distance d is exp(-d / correlation_km)."""
    points = np.column_stack([sites.x_km, sites.y_km]) / correlation_km
    order = _coarse_to_fine(points, sites.key)
    points = points[order]
    earlier = _nearest_earlier(points)
    coefficient, residual_sd = np.zeros(earlier.shape), np.ones(len(order))
    for start in range(0, len(order), _SITES_AT_ONCE):
        rows = slice(start, start + _SITES_AT_ONCE)
        coefficient[rows], residual_sd[rows] = _regress(
            points[rows], points[earlier[rows]], earlier[rows] >= 0
        )
    return GaussianField(order, np.where(earlier >= 0, order[earlier], -1), coefficient, residual_sd)


def _coarse_to_fine(points: Floats, key: Ints) -> Ints:
    """An order in which early sites span the network, and so carry the long-range correlation.

    Each round halves the cells of a grid, and takes one site from every cell that has none yet.
    """
    taken_in = np.full(len(points), _ROUNDS)
    if len(points) and (extent := np.ptp(points, axis=0).max()) > 0:
        scaled = (points - points.min(axis=0)) / extent
        for halvings in range(_ROUNDS):
            column, row = np.floor(scaled * 2**halvings).astype(np.int64).T
            order = np.lexsort((key, taken_in))
            first = order[np.unique((column << _ROUNDS | row)[order], return_index=True)[1]]
            taken_in[first] = np.minimum(taken_in[first], halvings)
    return np.lexsort((key, taken_in))


def _nearest_earlier(points: Floats) -> Ints:
    """Search in blocks that double, so that at least half of each tree's points are earlier ones."""
    nearest = np.full((len(points), NEIGHBOURS), -1, np.int64)
    searched = 4 * NEIGHBOURS
    start = 0
    while start < len(points):
        stop = min(max(2 * start, searched), len(points))
        ranks = np.arange(1, min(searched, stop) + 1)
        found = KDTree(points[:stop]).query(points[start:stop], k=ranks)[1]
        found[found >= np.arange(start, stop)[:, None]] = -1
        first = np.argsort(found < 0, axis=1, kind="stable")[:, :NEIGHBOURS]
        nearest[start:stop, : first.shape[1]] = np.take_along_axis(found, first, axis=1)
        start = stop
    return nearest


def _regress(points: Floats, neighbours: Floats, present: Bools) -> tuple[Floats, Floats]:
    """The mean and spread of each point's value, given its neighbours'."""
    among = np.exp(-np.linalg.norm(neighbours[:, :, None] - neighbours[:, None], axis=-1))
    among *= present[:, :, None] & present[:, None]
    among[:, np.arange(NEIGHBOURS), np.arange(NEIGHBOURS)] = 1 + _NUGGET
    towards = np.exp(-np.linalg.norm(neighbours - points[:, None], axis=-1)) * present
    coefficient = np.linalg.solve(among, towards[:, :, None])[:, :, 0]
    return coefficient, np.sqrt(np.maximum(1 - (coefficient * towards).sum(axis=1), 0))


@compiled
def _draw_in_order(
    values: Floats, site: Ints, neighbour: Ints, coefficient: Floats, residual_sd: Floats
) -> None:
    """In place, sites by scenarios. A matrix product would round differently for each size of batch."""
    for row in range(len(site)):
        own = values[site[row]]
        for scenario in range(len(own)):
            own[scenario] *= residual_sd[row]
        for column in range(neighbour.shape[1]):
            if neighbour[row, column] < 0:
                break
            other, share = values[neighbour[row, column]], coefficient[row, column]
            for scenario in range(len(own)):
                own[scenario] += share * other[scenario]
