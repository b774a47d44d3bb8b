"""Ways to run a chain. Each knows only what it is told, and answers with commitments."""

import math
from dataclasses import replace
from typing import Protocol

from benchmarks.simulation.floor import AFTER_ANY_RUN
from chainplan.model.chain import ChainSettings, Clock
from chainplan.model.options import SolveOptions
from tests.support import events
from tests.support.chains import PureChain
from tests.support.checker import Document
from tests.support.documents import chain_to_document

DEADLINE_MARGIN = 1.1


class Policy(Protocol):
    problem: Document
    """What it believes, with the commitments in force."""

    async def hear(self, news: list[Document]) -> None: ...


def promised(problem: Document, options: SolveOptions) -> tuple[Document, float, float]:
    """The problem with its recommended plan committed and a deadline with some room; and that plan's cost and end."""
    chain = PureChain(problem).update(None, ChainSettings(clock=Clock.EVENTS, options=options)).replan()
    plan = chain.plan_set.recommended
    deadline = math.ceil(DEADLINE_MARGIN * plan.makespan)
    chain.commit(plan).apply(events.event("deadline.changed", 0, chain="order", deadline=deadline))
    return chain_to_document(chain.state.chain)["problem"], plan.cost, plan.makespan


class Waiting:
    """Never plans again."""

    def __init__(self, problem: Document) -> None:
        self.problem = problem

    async def hear(self, news: list[Document]) -> None:
        pass


class Replanning:
    """Leaves the commits to autoCommit, or else commits every recommendation. Every revision is checked."""

    def __init__(self, problem: Document, options: SolveOptions, *, auto_commit: bool) -> None:
        settings = ChainSettings(clock=Clock.EVENTS, options=options)
        self.problem, self._chain = problem, PureChain(problem).update(None, settings).replan()
        self._chain.commit(self._chain.plan_set.least_change).update(None, replace(settings, auto_commit=auto_commit))

    async def hear(self, news: list[Document]) -> None:
        chain = self._chain
        chain.send(*news, received=AFTER_ANY_RUN)
        plan, in_force = chain.replan(AFTER_ANY_RUN).plan_set.recommended, chain.state.chain.committed_plan
        if plan and plan.id != in_force.id and not chain.state.chain.settings.auto_commit:
            chain.commit(plan, AFTER_ANY_RUN)
        self.problem = chain_to_document(chain.state.chain)["problem"]
