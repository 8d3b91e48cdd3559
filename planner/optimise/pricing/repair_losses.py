"""What each failure adds to the bound once the crews have started, at given prices of their time.

A job that ends at C darkens its charges until then, and pays for the crew-hours of its last stretch of
work. The least of that over every C is its slope. So a job never ends before its own length, and half-done
work restores nothing.
"""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.optimise.pricing.failure_forest import Failures, Forest
from planner.optimise.pricing.load_charges import book_charges, charge_loads, pieces_of, room_of
from planner.optimise.pricing.load_swing import PeriodLoads
from planner.optimise.pricing.waiting_losses import NO_CAP


class Prices(NamedTuple):
    """Hours count from the crews' start. Nothing is priced or lost after the last edge."""

    edges_h: Floats
    mw: Floats  # by period, never rising: the price, for each hour, of an hour of work done by then
    later: Floats  # by edge: the integral of `mw` from there on, which is the price of an hour's work there
    all_later: Floats  # by edge: the integral of `later` from there on
    pace: float  # of the fastest crew
    crews_mwh: Floats  # what all the hours are worth of the study's crews, an extra one and one of mutual aid


def prices_of(edges_h: Floats, mw: Floats, pace: float, done_h: Floats) -> Prices:
    """Prices are raised where later ones are higher, since `_least_loss` is right only if they never rise.

    `done_h` is the mean work done so far, by period and for each of `crews_mwh`.
    """
    hours, mw = np.diff(edges_h), np.maximum.accumulate(mw[::-1])[::-1].copy()
    later = np.append(np.cumsum((mw * hours)[::-1])[::-1], 0.0)
    all_later = np.append(np.cumsum(((later[:-1] + later[1:]) / 2 * hours)[::-1])[::-1], 0.0)
    return Prices(edges_h, mw, later, all_later, pace, (mw * hours) @ done_h)


@compiled
def add_repair_losses(
    forest: Forest, failures: Failures, prices: Prices, loads: PeriodLoads, slope: Floats, spared_mwh: Floats
) -> float:
    """Add each failure's slope. Returns what is charged more than once, which the cut takes off."""
    rows, periods, like = len(failures.asset), len(prices.mw), _first_alike(failures)
    cost_mwh, saving_mw = np.empty((rows, periods + 1)), np.empty((rows, periods + 1))
    cap_mw, charge_mw = np.empty((rows, periods)), np.zeros((rows, periods))
    for row in range(rows):
        if like[row] == row:
            _price_job(
                prices, failures.repair_h[row] / prices.pace, cost_mwh[row], saving_mw[row], cap_mw[row]
            )
    pieces = pieces_of(forest, failures)
    charges = charge_loads(forest, pieces, room_of(pieces, cap_mw), loads, 0)
    again_mwh = book_charges(forest, pieces, charges, prices.edges_h, charge_mw, spared_mwh)
    first, least_mwh = 0, np.empty(rows)
    for row in range(rows):
        first = first if failures.asset[row] == failures.asset[first] else row
        if like[row] == row:
            lasts_h = failures.repair_h[row] / prices.pace
            least_mwh[row] = _least_loss(
                prices.edges_h, lasts_h, charge_mw[first], loads.head_lag_h, cost_mwh[row], saving_mw[row]
            )
        slope[row] += least_mwh[like[row]]
    return again_mwh


@compiled
def _first_alike(failures: Failures) -> Ints:
    """By row: the asset's first that takes as long. Options often leave the same damage."""
    like, first = np.empty(len(failures.asset), np.int64), 0
    for row, repair_h in enumerate(failures.repair_h):
        like[row] = first = first if failures.asset[row] == failures.asset[first] else row
        while failures.repair_h[like[row]] != repair_h:
            like[row] += 1
    return like


@compiled
def caps_mw(failures: Failures, prices: Prices) -> Floats:
    """By failure and period: the load at which it pays to have it mended by then."""
    cap_mw, unused = np.empty((len(failures.asset), len(prices.mw))), np.empty(len(prices.edges_h))
    for row, repair_h in enumerate(failures.repair_h):
        _price_job(prices, repair_h / prices.pace, unused, np.empty(len(unused)), cap_mw[row])
    return cap_mw


@compiled
def priced_loss_mw(
    forest: Forest, failures: Failures, loads: PeriodLoads, price_mw: Floats, most_h: Floats
) -> Floats:
    """For each price of work: the least dark load plus priced work, if no job beyond `most_h` can be done."""
    cap_mw, total_mw = np.empty((len(failures.asset), len(price_mw))), np.zeros(len(price_mw))
    for row, repair_h in enumerate(failures.repair_h):
        for step, price in enumerate(price_mw):
            cap_mw[row, step] = price * repair_h if repair_h <= most_h[step] else NO_CAP
    pieces = pieces_of(forest, failures)
    charges = charge_loads(forest, pieces, room_of(pieces, cap_mw), loads, 0)
    for step, mw in enumerate(charges.again_mw):
        total_mw[step] = -mw
    for claim, slope in enumerate(charges.claims.slope):
        for step in range(len(price_mw)):
            total_mw[step] += slope * charges.given_mw[claim, step]
    return total_mw


@in_place
def _from(prices: Prices, period: int, time_h: float) -> tuple[float, float]:
    """`later` and `all_later` at a time within a period."""
    left_h, later = prices.edges_h[period + 1] - time_h, prices.later[period + 1]
    return later + prices.mw[period] * left_h, prices.all_later[period + 1] + (
        later + prices.mw[period] * left_h / 2
    ) * left_h


@in_place
def _price_job(prices: Prices, lasts_h: float, cost_mwh: Floats, saving_mw: Floats, cap_mw: Floats) -> None:
    """For a job that ends at each edge, or as soon as it can: its work's cost, and how fast that falls."""
    edges_h, periods, start, end = prices.edges_h, len(prices.mw), 0, 0
    while end < periods - 1 and edges_h[end + 1] <= lasts_h:
        end += 1
    at_end, all_at_end = _from(prices, end, min(lasts_h, edges_h[periods]))
    for edge, time_h in enumerate(edges_h):
        if time_h > lasts_h:
            at_end, all_at_end = prices.later[edge], prices.all_later[edge]
        start_h = max(time_h - lasts_h, 0.0)
        while start < periods - 1 and edges_h[start + 1] <= start_h:
            start += 1
        at_start, all_at_start = _from(prices, start, start_h)
        cost_mwh[edge], saving_mw[edge] = (
            prices.pace * (all_at_start - all_at_end),
            prices.pace * (at_start - at_end),
        )
    for period in range(periods):
        early = edges_h[period] + edges_h[period + 1] < 2 * lasts_h
        cap_mw[period] = NO_CAP if early else (saving_mw[period] + saving_mw[period + 1]) / 2


@in_place
def _least_loss(
    edges_h: Floats, lasts_h: float, charge_mw: Floats, lag_h: Floats, cost_mwh: Floats, saving_mw: Floats
) -> float:
    """Within a period the loss is convex in the finish, so it lies above its tangents at the two ends."""
    dark_mwh, least_mwh = 0.0, np.inf
    for period, mw in enumerate(charge_mw):
        hours = edges_h[period + 1] - max(edges_h[period], lasts_h)
        dark_mwh += mw * (edges_h[period + 1] - edges_h[period])
        if hours > 0:
            first_mwh, last_mwh = dark_mwh - mw * hours + cost_mwh[period], dark_mwh + cost_mwh[period + 1]
            falls, rises = saving_mw[period] - mw, mw - saving_mw[period + 1]
            own_mwh = min(first_mwh, last_mwh)
            if falls > 0 and rises > 0:
                own_mwh = min(
                    own_mwh, (rises * first_mwh + falls * (last_mwh - rises * hours)) / (falls + rises)
                )
            least_mwh = min(least_mwh, own_mwh - mw * lag_h[period])
    return min(least_mwh, dark_mwh)  # a job may also be left until after the last period
