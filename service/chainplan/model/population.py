"""What one search hands to the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chainplan.model.plan import Indices, PlanSet


@dataclass(frozen=True, slots=True, eq=False)
class Population:
    """One row per individual and one column per task. Ids travel along, so it outlives changes to the problem.

    `enterprises` indexes `enterprise_ids`, with -1 for no choice. `ranks` orders the tasks: lowest goes first.
    """

    task_ids: tuple[str, ...]
    enterprise_ids: tuple[str, ...]
    enterprises: Indices
    ranks: Indices

    @classmethod
    def of_plans(cls, plan_set: PlanSet) -> Self:
        plans = plan_set.all_plans
        shape = (len(plans), len(plan_set.task_ids))
        enterprises = np.array([plan.enterprises for plan in plans], dtype=np.int32).reshape(shape)
        ranks = np.array([np.lexsort((plan.ends, plan.starts)).argsort() for plan in plans], dtype=np.int32)
        return cls(plan_set.task_ids, plan_set.enterprise_ids, enterprises, ranks.reshape(shape))


@dataclass(frozen=True, slots=True, eq=False)
class Solution:
    plan_set: PlanSet
    population: Population
