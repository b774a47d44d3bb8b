"""A plan with its work as late as its dates allow."""

from dataclasses import replace

import numpy as np

from chainplan.analysis.schedule import Schedule
from chainplan.analysis.slack import latest_times
from chainplan.model.errors import refuse
from chainplan.model.plan import Plan, PlanIds, rounded_times
from chainplan.model.problem import Problem
from chainplan.model.timeline import FOREVER
from chainplan.model.validation.findings import Findings
from chainplan.timing.encoding import Encoding


def just_in_time(problem: Problem, plan: Plan, buffer: float) -> Plan:
    """The same enterprises and order of work, with every order still ending `buffer` before its date.

    An order with no date, or without that room, keeps its end; so the cost and the lateness stay as they are.
    """
    findings = Findings()
    findings.number("justInTime", buffer)
    refuse(findings.violations)
    return postponed(Encoding(problem), plan, buffer)


def postponed(encoding: Encoding, plan: Plan, buffer: float) -> Plan:
    """`just_in_time` for a problem that is encoded already, and a buffer that has been checked."""
    dates, is_last = encoding.dates, np.ones(len(plan.ends), bool)
    is_last[encoding.sources[~encoding.started[encoding.targets]]] = False
    limits = np.minimum(dates.all_dues(), np.where(is_last, min(dates.deadline, dates.priced_deadline), FOREVER))
    limits = np.maximum(plan.ends, np.where(is_last & (limits == FOREVER), plan.ends, limits - buffer))
    starts, ends = latest_times(Schedule(encoding, plan, float(limits[limits < FOREVER].max())), limits)
    starts, ends = (
        np.where(encoding.started, old, rounded_times(new)) for old, new in ((plan.starts, starts), (plan.ends, ends))
    )
    identity = PlanIds(tuple(encoding.task_numbers), tuple(encoding.site_numbers)).of(plan.enterprises, starts, ends)
    return replace(plan, id=identity, makespan=float(ends.max()), starts=starts, ends=ends, risk=None, change=None)
