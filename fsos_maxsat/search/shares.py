"""The rule by which subsolvers share the work. docs/method.md states all of it."""

import math
from collections import Counter

from fsos_maxsat.search.account import Account, gifts_of, leads_of
from fsos_maxsat.tuning import TUNING


def shares(accounts: list[Account], age: float) -> list[float]:
    """They add up to about 1. The age is the run's work so far."""
    leads, commitment = leads_of(accounts), max(1, age / TUNING.age_to_commit)
    searchers = Counter(a.goal for a in accounts if a.subsolver.searches)
    promises = {a: _for_bound(a, leads[a.goal]) for a in accounts}
    pairs = zip(_sharpened(promises, 1 + math.log2(commitment)), accounts, strict=True)
    weights = [w * a.subsolver.merit + _for_cost(a, searchers[a.goal]) for w, a in pairs]
    sharers = [1 if a.subsolver.proves else searchers[a.goal] or 1 for a in accounts]
    claimed_goals = len({a.goal for a in accounts if a.subsolver.claim}) or 1
    gifts = gifts_of(accounts, searchers)
    claims = [(a.subsolver.claim + gifts[a]) / claimed_goals for a in accounts]
    rate = max(0, 1 - sum(claims)) / (sum(weights) or 1)
    least = TUNING.least_share / math.sqrt(commitment)
    return [max(c + rate * w, least / n) for w, c, n in zip(weights, claims, sharers, strict=True)]


def _sharpened(weights: dict[Account, float], power: float) -> list[float]:
    """With the same sum, except that one with no estimate yet is not held to trail."""
    factor = sum(weights.values()) / (sum(w**power for w in weights.values()) or 1)
    return [max(factor * w**power, w * (a.estimate is None)) for a, w in weights.items()]


def _for_bound(account: Account, lead: float) -> float:
    if not account.subsolver.proves:
        return 0
    if account.estimate is None:
        patience = TUNING.patience + account.subsolver.step_work
        return TUNING.most_promise / (1 + account.spent / patience)
    # Bounds that differ by one clause are as good as level, unless the gap is far smaller.
    gap = max(0, float(account.goal.cutoff) - lead)
    to_target = min(gap, (TUNING.reach - 1) * lead) + min(account.unit, max(1, 3 * gap))

    def promise(bound: float) -> float:
        return to_target / max(to_target + (lead - bound), to_target / TUNING.most_promise)

    youth = (TUNING.youth / max(account.spent, TUNING.youth)) ** 2
    return promise(account.estimate) * promise(account.forecast) + youth


def _for_cost(account: Account, searchers: int) -> float:
    subsolver, worth = account.subsolver, TUNING.assignment_worth
    if subsolver.setting.rounds:
        worth = TUNING.rounding_worth
    elif account.goal.cutoff == math.inf:
        worth *= TUNING.most_promise
    promise = TUNING.most_promise if account.has_gained_lately else subsolver.searches
    return worth * promise / max(searchers, 1)
