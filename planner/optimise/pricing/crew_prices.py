"""The price of the crews' time in a storm. Any prices leave a cut valid, and good ones make it tight."""

import numpy as np

from planner.arrays import Floats
from planner.optimise.pricing.failure_forest import NEVER_H
from planner.optimise.pricing.load_swing import PeriodLoads, steady
from planner.optimise.pricing.repair_losses import Prices, add_repair_losses, priced_loss_mw, prices_of
from planner.optimise.pricing.storm_parts import StormPart

_MOST_PARTS = 16  # a sample of so many stands for a larger storm
_STEPS = np.geomspace(50, 0.01, 24)  # times the dark load for each hour of work
_SCALES, _MANY_FAILURES = (1.0, 0.8, 0.6, 0.35, 0.0), 500
_LOOKING_AHEAD = 1.4  # work behind a long job must start before that job ends
_ANCHORS = np.array([0.1, 0.2, 0.35, 0.6])  # the shares of the periods at which too long jobs are ruled out


def crew_prices(
    parts: list[StormPart],
    loads: PeriodLoads,
    edges_h: Floats,
    by_crews_h: Floats,
    crews: Floats,
    pace: float,
    parted: Floats,
) -> Prices:
    """`by_crews_h` is the work done so far by period and kind of crew, and `crews` how many count of each."""
    done_h = (by_crews_h * crews).sum(axis=1)
    mw = _balancing_mw(parts, loads, done_h, pace * edges_h[1:] * _LOOKING_AHEAD)
    _, failures, (forest,) = parts[0]
    if len(parts) > 1 or len(failures.asset) > _MANY_FAILURES:
        return prices_of(edges_h, mw, pace, by_crews_h)
    # That price takes work as divisible. Where single jobs hold things up, a lower one proves more.
    tried: list[tuple[float, Prices]] = []
    for scale in _SCALES:
        prices = prices_of(edges_h, scale * mw, pace, by_crews_h)
        slope, spared_mwh = np.zeros(len(failures.asset)), np.zeros(len(parted))
        value = -add_repair_losses(forest, failures, prices, loads, slope, spared_mwh)
        value += (
            (slope * failures.chance).sum() - (spared_mwh * parted).sum() - (prices.crews_mwh * crews).sum()
        )
        if tried and value <= tried[-1][0]:
            break
        tried.append((value, prices))
    return tried[-1][1]


def _balancing_mw(parts: list[StormPart], loads: PeriodLoads, done_h: Floats, most_h: Floats) -> Floats:
    """By period: the price at which the work that pays is what the crews can have done.

    That work is the slope of the priced loss, and this inverts it. Jobs beyond `most_h` do not count.
    """
    by_part_h = np.array([(own.chance * own.repair_h)[own.repair_h < NEVER_H].sum() for _, own, _ in parts])
    sample = slice(None, None, (len(parts) - 1) // _MOST_PARTS + 1)
    work_h = float(by_part_h[sample].sum())
    dark_mw = sum(forest.behind_mw[forest.parent < 0].sum() for *_, (forest,) in parts[sample])
    if work_h <= 0 or dark_mw <= 0:
        return np.zeros(len(done_h))
    steps, anchors = dark_mw / work_h * _STEPS, np.unique((len(done_h) * _ANCHORS).astype(np.int64))
    factor = np.repeat(loads.factor[:, anchors], len(steps), axis=1)
    factor[:1] = 0.0  # the swing is gone again before a price could follow it
    trials = (
        steady(factor.shape[1])._replace(factor=factor),
        np.tile(steps, len(anchors)),
        np.repeat(most_h[anchors], len(steps)),
    )
    loss_mw = np.sum([priced_loss_mw(forest, own, *trials) for _, own, (forest,) in parts[sample]], axis=0)
    loss_mw *= by_part_h.sum() / work_h
    paying_h = np.maximum.accumulate(np.diff(loss_mw.reshape(len(anchors), -1)) / np.diff(steps), axis=1)
    price, periods, between = (
        np.zeros(len(done_h)),
        np.arange(len(done_h)),
        np.log(steps[:-1] * steps[1:]) / 2,
    )
    for anchor, each_h in zip(anchors, paying_h, strict=True):
        share = np.interp(periods, anchors, anchors == anchor) * (done_h < each_h[-1])
        price += share * np.exp(np.interp(done_h, each_h, between))
    return price
