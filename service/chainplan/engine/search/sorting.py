"""Sorts tasks by time in linear time, for searches that need an order and not an exact one."""

import numpy as np

from chainplan.engine.instance import Workspace
from chainplan.timing.arrays import Numbers
from chainplan.timing.compiling import routine
from chainplan.timing.decoder import copy


@routine
def sort_roughly(order: Numbers, work: Workspace) -> None:
    """A bucket sort by `work.keys`. Tasks with close keys keep their order, so precedence holds."""
    keys, buckets, tasks = work.keys, work.buckets, len(order)
    low, high = np.inf, -np.inf
    for task in range(tasks):
        low, high = min(low, keys[task]), max(high, keys[task])
    scale = tasks / (high - low + 1e-9)
    for bucket in range(tasks + 2):
        buckets[bucket] = 0
    for task in range(tasks):
        work.queue_links[task] = int((keys[task] - low) * scale)
        buckets[work.queue_links[task] + 1] += 1
    for bucket in range(tasks):
        buckets[bucket + 1] += buckets[bucket]
    for task in order:
        work.spare_order[buckets[work.queue_links[task]]] = task
        buckets[work.queue_links[task]] += 1
    copy(work.spare_order, order)
