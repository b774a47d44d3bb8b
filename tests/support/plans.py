"""Plans written out by hand, for tests that need no search."""

import numpy as np

from chainplan.model.plan import Plan


def plan_document(bookings, *, cost, lateness=0, **fields):
    """`bookings` maps a task to (enterprise, start, end)."""
    assignments = [
        {"task": name, "enterprise": where, "start": start, "end": end}
        for name, (where, start, end) in bookings.items()
    ]
    makespan = max(end for _, _, end in bookings.values())
    totals = {"makespan": makespan, "cost": cost, "lateness": lateness}
    return {"id": repr(bookings), **totals, "assignments": assignments, **fields}


def packed_plan(problem, bookings, *, cost=0.0, lateness=0.0):
    """The same as a model object, for a model `problem`."""
    enterprise_ids = [enterprise.id for enterprise in problem.enterprises]
    enterprises, starts, ends = zip(*(bookings[task.id] for task in problem.tasks), strict=True)
    return Plan(
        id=repr(bookings),
        makespan=max(ends),
        cost=cost,
        lateness=lateness,
        enterprises=np.array([enterprise_ids.index(where) for where in enterprises], dtype=np.int32),
        starts=np.array(starts, dtype=float),
        ends=np.array(ends, dtype=float),
    )
