"""Raise the closed form's bound with the scenarios' Pyomo programmes, as far as they add to it."""

from functools import partial

from planner.execution.time_limit import Clock
from planner.optimise.budget_run import BudgetRun
from planner.optimise.decomposition.benders import decompose
from planner.optimise.decomposition.cut_pool import CutPool

_WORTH_BUILDING, _SHARE_OF_GAP = 0.005, 0.15  # what the programmes must add to the loss, and close of the gap
_ROUNDS = 8


def tighten(attempt: BudgetRun, cut_pool: CutPool, clock: Clock) -> tuple[str, ...]:
    """Returns notes for the user."""
    incumbent, request, proof = attempt.incumbent, attempt.request, attempt.proof
    best, weight = incumbent.best, attempt.scorer.scenarios.weight
    every = partial(decompose, attempt.scorer, cut_pool, incumbent, request.budget, request.effort)
    if cut_pool.is_small(best.losses):
        every(clock)
        return ()
    if not (tried := cut_pool.to_try(best.losses)):
        return (
            "The bound is the closed form's alone, since the storms are too large for linear programmes.",
        )
    if not (added := proof.prove_with(partial(cut_pool.dense_cuts, tried, clock), 1, clock)):
        return ()
    adding = [one for one, mwh in added.items() if mwh > 0]
    share = sum(weight[one] * added[one] for one in adding) / sum(
        weight[one] * best.losses[one] for one in added
    )
    worth_it = share >= max(_WORTH_BUILDING, _SHARE_OF_GAP * incumbent.gap)
    if worth_it and every(clock):
        return ()
    if adding := sorted({*adding, *(cut_pool.tail if worth_it else ())}):
        proof.prove_with(partial(cut_pool.dense_cuts, adding, clock), _ROUNDS, clock.share(0.9))
        proof.combine(clock)
    if worth_it:
        return (
            f"Linear programmes raise the bound in {len(adding):,} storms. No more fit the time and memory.",
        )
    return (
        f"Linear programmes of {len(added)} of the worst storms proved {share:.1%} more of their loss than "
        "the closed form, which was too little to build the rest.",
    )
