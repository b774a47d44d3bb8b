"""A problem with every rule of a plant that a chart shows, and a valid plan for it, written by hand."""

from dataclasses import replace

from chainplan.model.plan import PlanSet, Status
from tests.support.plans import packed_plan
from tests.support.problems import as_problem, document, task

PLANT = document(
    task("cast", offers={"foundry": (6, 100)}, interruptible=True),
    task("machine", "cast", offers={"mill": (4, 50)}, lags=[{"predecessor": "cast", "duration": 3}]),
    task("gears", offers={"mill": (2, 20)}, committed={"enterprise": "mill", "start": 1}),
    task("inspect", "gears", offers={"lab": (1, 5)}, pinnedStart=2),
    task("audit", "machine", offers={"lab": (2, 5)}, pinnedStart=18, due=19, latePenalty=10),
    enterprises=[
        {"id": "foundry", "capacityWindows": [{"start": 2, "end": 4, "slots": 0}]},
        {"id": "mill", "bookings": [{"start": 4, "end": 9, "chain": "pumps", "task": "bore"}]},
    ],
    frozenFor=3,
    sunkCost=7,
    currency="EUR",
)
_PLACES = {
    "cast": ("foundry", 0, 8),
    "machine": ("mill", 11, 15),
    "gears": ("mill", 1, 3),
    "inspect": ("lab", 3, 4),
    "audit": ("lab", 18, 20),
}


def planned_plant(**fields):
    """The problem, a plan set and its one plan."""
    problem = as_problem(PLANT | fields)
    plan = replace(packed_plan(problem, _PLACES, cost=197), id="a" * 16, penalty=10)
    plan_set = PlanSet(
        status=Status.ON_TIME,
        task_ids=tuple(_PLACES),
        enterprise_ids=tuple(enterprise.id for enterprise in problem.enterprises),
        plans=(plan,),
        recommended_plan_id=plan.id,
        lifted_pins=("inspect",),
    )
    return problem, plan_set, plan
