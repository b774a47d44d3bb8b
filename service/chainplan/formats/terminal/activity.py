"""Lists of chains, revisions and events."""

from collections.abc import Sequence

from chainplan.analysis.wording import counted, length
from chainplan.formats.terminal.figures import terms, timestamp, words
from chainplan.formats.terminal.screen import Screen, TextColumn
from chainplan.model.chain import Cause, EventRecord, Outcome, Outlook, PlanFigures, RevisionSummary
from chainplan.model.problem import Problem

MOST_CAUSES = 5

_OUTLOOK_STYLES = {Outlook.ON_TIME: "green", Outlook.AT_RISK: "yellow", Outlook.LATE: "red", Outlook.NO_PLAN: "red"}


def show_chains(screen: Screen, chains: Sequence[RevisionSummary]) -> None:
    slacks = ["" if chain.deadline_slack is None else length(_units(chain), chain.deadline_slack) for chain in chains]
    done = [f"{chain.finished_task_count}/{chain.task_count}" for chain in chains]
    columns = [
        TextColumn("Chain", [chain.chain for chain in chains]),
        TextColumn("Pool", [chain.pool for chain in chains], optional=True),
        TextColumn("Priority", [str(chain.priority or "") for chain in chains], numeric=True, optional=True),
        TextColumn("Revision", [str(chain.revision) for chain in chains], numeric=True),
        TextColumn("Outlook", [words(chain.outlook) for chain in chains]),
        TextColumn("Recommended", [_recommended(chain) for chain in chains], optional=True),
        TextColumn("Slack", slacks, numeric=True, optional=True),
        TextColumn("Finished", done, numeric=True, optional=True),
        TextColumn("Updated", [timestamp(chain.time) for chain in chains], optional=True),
    ]
    styles = ["" if chain.outlook is Outlook.ON_TIME else _OUTLOOK_STYLES[chain.outlook] for chain in chains]
    screen.table(columns, styles)


def show_revision(screen: Screen, summary: RevisionSummary) -> None:
    """A line for the revision, and a point for each thing to know about it."""
    label = f"Revision {summary.revision}, {timestamp(summary.time, seconds=True)}, {words(summary.outlook)}:"
    plans = counted(len(summary.plans), "plan")
    offer = f"{plans}, recommended {_recommended(summary)}" if summary.plans else plans
    screen.labelled(label, offer, f"bold {_OUTLOOK_STYLES[summary.outlook]}")
    show_causes(screen, summary.causes, summary.cause_count)
    if summary.committed_plan_holds is False:
        screen.item("The committed plan no longer holds.")
    if summary.reason:
        screen.item(summary.reason)


def show_causes(screen: Screen, causes: Sequence[Cause], count: int = 0) -> None:
    for cause in causes[:MOST_CAUSES]:
        source = f"From {cause.source}: " if cause.source else ""
        screen.item(source + (cause.description or cause.type))
    if (more := max(count, len(causes)) - len(causes[:MOST_CAUSES])) > 0:
        screen.item(f"and {more:,} more")


def show_events(screen: Screen, records: Sequence[EventRecord]) -> None:
    kinds = [record.type.removeprefix("chainplan.").removesuffix(".v1") for record in records]
    columns = [
        TextColumn("No.", [str(record.sequence) for record in records], numeric=True),
        TextColumn("Outcome", [record.outcome for record in records]),
        TextColumn("Chain", [record.chain_id for record in records]),
        TextColumn("Event", [f"{record.source} {record.id}".strip() for record in records], prose=True),
        TextColumn("Received", [timestamp(record.receive_time, seconds=True) for record in records], optional=True),
        TextColumn("Type", kinds, optional=True),
        TextColumn("What happened", [record.description for record in records], prose=True),
    ]
    screen.table(columns, ["red" if record.outcome is Outcome.REJECTED else "" for record in records])


def show_outcome(screen: Screen, record: EventRecord) -> None:
    place = f" at {record.chain_id}" if record.chain_id else ""
    style = "bold red" if record.outcome is Outcome.REJECTED else "bold"
    screen.labelled(f"No. {record.sequence}, {record.outcome}{place}:", record.description, style)


def _recommended(summary: RevisionSummary) -> str:
    plans: list[PlanFigures | None] = [*summary.plans, summary.least_change]
    plan = next((plan for plan in plans if plan and plan.id == summary.recommended_plan_id), None)
    return terms(_units(summary), plan) if plan else ""


def _units(summary: RevisionSummary) -> Problem:
    return Problem(time_unit=summary.time_unit, currency=summary.currency)
