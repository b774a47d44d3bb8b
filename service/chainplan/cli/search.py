"""Runs a search in this process: a notice of the first compile, progress on a terminal, and Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.text import Text

from chainplan import planning
from chainplan.analysis.review import Review
from chainplan.analysis.wording import amount, counted, length
from chainplan.formats.terminal.screen import Screen
from chainplan.model.options import SolveOptions
from chainplan.model.plan import Plan, PlanSet, Status
from chainplan.model.population import Population
from chainplan.model.problem import Problem


def search(problem: Problem, options: SolveOptions, warm_start: Population | None, stop: threading.Event) -> PlanSet:
    """Ctrl-C sets `stop`, and the best plans so far are returned. A second one ends the process."""
    screen = Screen(sys.stderr)
    compiled = planning.is_compiled()
    if not compiled:
        screen.line("Compiling the search engine for this machine. This happens once, and takes up to a minute.")
    progress = _ProgressLine(screen, problem, "Loading" if compiled else "Compiling")

    def stop_searching(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with progress.shown():
        # The compiler would swallow a KeyboardInterrupt, or delay it for seconds.
        with _on_interrupt(signal.SIG_DFL):
            planning.warm_up()
        progress.restart("Searching")
        with _on_interrupt(stop_searching):
            on_progress = progress.update if screen.console.is_terminal else None
            return planning.find_plans(problem, options, warm_start, on_progress=on_progress, stop=stop).plan_set


def with_choice_postponed(problem: Problem, options: SolveOptions, plan_set: PlanSet, chosen: Plan | None) -> PlanSet:
    """The search makes its just-in-time plan from the recommended one. This makes it from the chosen one instead."""
    if options.just_in_time is None or chosen is None or chosen in (plan_set.recommended, plan_set.just_in_time):
        return plan_set
    review = Review(problem, options, options.time_limit or planning.default_time_limit(problem))
    return review.with_just_in_time(plan_set, chosen)


@contextmanager
def _on_interrupt(handler: Callable[..., None] | signal.Handlers) -> Iterator[None]:
    """Leaves SIGINT alone where it is ignored, as in a background job, or cannot be handled, as in a thread."""
    previous = signal.getsignal(signal.SIGINT)
    if previous is not signal.default_int_handler or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


class _ProgressLine:
    """One line that is redrawn, and gone when the work is done."""

    def __init__(self, screen: Screen, problem: Problem, activity: str) -> None:
        self._screen, self._problem = screen, problem
        self.restart(activity)

    def restart(self, activity: str) -> None:
        self._activity, self._front, self._began = activity, "", time.monotonic()

    def update(self, plan_set: PlanSet) -> None:
        if plans := plan_set.plans:
            fastest = length(self._problem, min(plan.makespan for plan in plans))
            cheapest = amount(self._problem, min(plan.cost for plan in plans))
            found = counted(len(plans), "plan" if plan_set.status is Status.ON_TIME else "late plan")
            self._front = f": {found}, fastest {fastest}, cheapest {cheapest}"

    @contextmanager
    def shown(self) -> Iterator[None]:
        console = self._screen.console
        if not console.is_interactive:
            yield
            return
        from rich.live import Live

        with Live(console=console, get_renderable=self._line, transient=True, redirect_stdout=False):
            # A process that Ctrl-C ends outright could not restore the cursor.
            console.show_cursor()
            yield

    def _line(self) -> Text:
        line = self._screen.text(f"{self._activity}, {time.monotonic() - self._began:.0f} s{self._front}", "dim")
        line.truncate(self._screen.width - 3)
        return line
