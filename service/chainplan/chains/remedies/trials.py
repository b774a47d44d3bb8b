"""Tries proposals on copies of a chain, and keeps those that help."""

import hashlib
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import NamedTuple

from chainplan.analysis.wording import amount, cost_change, length, listing, moment, number
from chainplan.chains.hypothetical import present, what_if
from chainplan.chains.outages import NO_OUTAGES, KnownOutages
from chainplan.chains.remedies.proposals import Proposal, Situation, moved_dates, proposals
from chainplan.chains.remedies.trouble import Trouble
from chainplan.chains.revisions import FindPlans
from chainplan.chains.state import ChainState
from chainplan.model.chain import Chain, Clock
from chainplan.model.errors import InvalidInputError
from chainplan.model.events import Event, TaskAborted
from chainplan.model.plan import Plan
from chainplan.model.remedy import Remedy, RemedyKind
from chainplan.model.timeline import EPSILON

SOURCE = "chainplan/remedies"

_MOST_STEPS = 3
_MOST_REMEDIES = 8
_FREE = (RemedyKind.REASSIGN, RemedyKind.LIFT_PIN, RemedyKind.MOVE_DATE)


class Trial(NamedTuple):
    proposal: Proposal
    events: tuple[Event, ...]
    outcome: Chain
    plan: Plan
    trouble: Trouble

    def rank(self) -> tuple[Trouble, int, int, float]:
        kind = list(RemedyKind).index(self.proposal.kind)
        return self.trouble, len(self.proposal.actions), kind, self.plan.cost


def find_remedies(
    state: ChainState,
    now: datetime,
    planner: FindPlans,
    outages: KnownOutages = NO_OUTAGES,
    has_time: Callable[[], bool] = lambda: True,
) -> tuple[Remedy, ...]:
    """Best first: by the trouble that is left, then by the fewest steps. Moving the dates comes last."""
    chain = state.chain
    if not (trouble := Trouble.of(chain.plan_set)) or all(task.finished for task in chain.problem.tasks):
        return ()

    def attempt(proposal: Proposal) -> Trial | None:
        events = _events(chain, proposal)
        try:
            outcome = what_if(state, events, now, planner, outages)
        except InvalidInputError:
            return None
        plan = outcome.plan_set.recommended
        return Trial(proposal, events, outcome, plan, Trouble.of(outcome.plan_set)) if plan else None

    def helpful(candidates: Iterable[Proposal], before: Trouble) -> list[Trial]:
        trials = (attempt(candidate) for candidate in candidates if has_time())
        return _without_needless([trial for trial in trials if trial and trial.trouble.eases(before)])

    situation = Situation(chain)
    postponed = attempt(dates) if (dates := moved_dates(situation, situation.plan)) else None
    if postponed and postponed.trouble.lateness and (dates := moved_dates(situation, postponed.plan)):
        postponed = attempt(dates)  # on the wall clock, the copy's present is later than the chain's
    if not chain.plan_set.proven and chain.plan_set.plans:
        # A further search may gain by itself, and no remedy must take the credit for that.
        trouble = min(trouble, Trouble.of(what_if(state, (), now, planner, outages).plan_set))
    found = latest = helpful(proposals(situation), trouble)
    for _ in range(_MOST_STEPS - 1):
        if not latest or not (best := latest[0]).trouble:
            break
        further = [step for step in proposals(Situation(best.outcome)) if step.changes != best.proposal.changes]
        latest = helpful(map(best.proposal.then, further), best.trouble)[:1]
        found = latest + found
    found = found[: _MOST_REMEDIES - 1]
    if postponed and postponed.trouble.eases(Trouble.of(chain.plan_set)):
        found.append(postponed)
    return tuple(_remedy(chain, trial) for trial in found)


def _without_needless(trials: list[Trial]) -> list[Trial]:
    """In order of rank, less those that do no more than a part of them does."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=Trial.rank):
        steps = set(trial.proposal.actions)
        if not any(steps.issuperset(other.proposal.actions) for other in kept):
            kept.append(trial)
    return kept


def _events(chain: Chain, proposal: Proposal) -> tuple[Event, ...]:
    """The ids follow from the revision and the change, so a remedy that is sent twice is carried out once."""
    time = None if chain.settings.clock is Clock.WALL else present(chain.problem)
    texts = (repr((chain.id, chain.update_time, chain.revision, change)) for change in proposal.changes)
    return tuple(
        Event(id=hashlib.sha256(text.encode()).hexdigest()[:24], source=SOURCE, time=time, data=change)
        for text, change in zip(texts, proposal.changes, strict=True)
    )


def _remedy(chain: Chain, trial: Trial) -> Remedy:
    steps = trial.proposal.actions
    actions = "; ".join(steps) if len(steps) <= _MOST_STEPS else listing(steps)
    description = f"{actions[0].upper()}{actions[1:]}. {_result(chain, trial)}"
    return Remedy(
        kind=trial.proposal.kind, description=description, events=trial.events, plan=trial.plan, outcome=trial.outcome
    )


def _result(chain: Chain, trial: Trial) -> str:
    problem, plan, before = chain.problem, trial.plan, chain.plan_set.recommended
    restarted = {change.task for change in trial.proposal.changes if isinstance(change, TaskAborted)}
    placed = trial.outcome.plan_set.assignments(plan)
    places = listing([f"{item.task} at {item.enterprise}" for item in placed if item.task in restarted])
    verdict = "on time"
    if plan.lateness > EPSILON:
        verdict = f"{length(problem, plan.lateness)} late"
        verdict += f" instead of {number(before.lateness)}" if before and before.lateness > plan.lateness else ""
    elif plan.risk and plan.risk.on_time_probability < 1:
        verdict += f" with a chance of {plan.risk.on_time_probability:.0%}"
    price = cost_change(problem, plan.cost - before.cost) if before else amount(problem, plan.cost)
    plan_then = f"With {places}, the plan" if places else "The plan then"
    is_free = trial.proposal.kind in _FREE and len(trial.proposal.actions) == 1
    unpriced = "" if is_free else ", apart from what the remedy itself costs"
    return f"{plan_then} ends at {moment(problem, plan.makespan)}, {verdict}, and costs {price}{unpriced}."
