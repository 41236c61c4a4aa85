"""Which options can be dropped, because cheaper ones do as well whatever else is chosen."""

from __future__ import annotations

import numpy as np

from mdd.analysis.threats.selection.above import SAMPLES, Above
from mdd.analysis.threats.selection.menus import Array, Effort

_NOISE = 1e-14  # relative; an option that is better by less than this is not better
_AT_ONCE, _LEAST_AT_ONCE = 1 << 18, 16  # numbers, and options
_TINY = 1e-300


def _by_price(prices: Array, scores: Array) -> Array:
    """Among equals, one that dominates another comes first."""
    return np.lexsort((scores.sum(axis=1), prices))


def _leaders(scores: Array) -> Array:
    """For each option and sample, the best option up to that one."""
    is_record = np.ones(scores.shape, bool)
    is_record[1:] = scores[1:] < np.minimum.accumulate(scores)[:-1]
    return np.maximum.accumulate(is_record * np.arange(len(scores))[:, None])


def most_promising(prices: Array, scores: Array, count: int) -> Array:
    """By price: the cheapest, and those nearest to the best at their price in some sample."""
    order = _by_price(prices, scores)
    if len(order) <= count:
        return order
    scores = scores[order]
    behind = (scores - np.minimum.accumulate(scores)) / (np.ptp(scores, axis=0) + _TINY)
    regret = behind.min(axis=1) + 0.1 * behind.mean(axis=1)
    # In turns from bands of prices, so that some are left for any amount spent above.
    bands = np.arange(len(order)) * min(count // 2, 32) // len(order)
    ranked = np.lexsort((regret, bands))
    turns = np.empty(len(order))
    turns[ranked] = np.arange(len(order)) - np.searchsorted(bands, bands)
    turns[[0, scores.sum(axis=1).argmin()]] = -1
    return order[np.sort(np.lexsort((regret, turns))[:count])]


def undominated(
    prices: Array, values: Array, scores: Array, above: Above, place: int, effort: Effort
) -> Array:
    """By price, the options that may be needed. The samples suggest rivals, and a sweep decides."""
    order = _by_price(prices, scores)
    scores = scores[order]
    noise = _NOISE * np.abs(scores)
    leaders = _leaders(scores)[:-1]  # a row for each option but the first: the best before it
    is_matched = np.take_along_axis(scores, leaders, 0) <= (scores + noise)[1:]
    doubtful = 1 + np.flatnonzero(is_matched.all(axis=1))
    is_kept = np.ones(len(order), bool)
    at_once = max(_LEAST_AT_ONCE, _AT_ONCE // max(SAMPLES**2, values[0].size))
    for start in range(0, len(doubtful), at_once):
        if place and effort.is_spent:
            break
        tried = doubtful[start : start + at_once]
        rivals, own = leaders[tried - 1], (scores[tried] + noise[tried])[:, None]
        # The rival whose lead is steadiest over the samples is likeliest to lead everywhere.
        leads = (own - scores[rivals]) / (np.abs(own) + np.abs(scores[rivals]) + _TINY)
        steadiness = leads.min(axis=2) / (np.abs(leads).max(axis=2) + _TINY)
        hopeful = np.flatnonzero(steadiness.max(axis=1) >= 0)
        tried, rivals = tried[hopeful], rivals[hopeful, steadiness[hopeful].argmax(axis=1)]
        mine = values[order[tried]]
        gaps = mine - values[order[rivals]] + _NOISE * np.abs(mine)
        least = above.at_least(place, gaps.reshape(-1, gaps.shape[2])).reshape(gaps.shape[:2])
        is_kept[tried[(least >= 0).all(axis=1)]] = False
        effort.work -= len(tried) * above.work(place) + 10 * leads.size
    return order[is_kept]
