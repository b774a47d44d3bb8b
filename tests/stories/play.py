"""Plays a story against a running service. A story is a synthetic plant's day, with the answers that a planner expects.

Each step's first key names a method of `Story`, and its other keys are that method's arguments. Times are hours from
START, on the events clock, unless a problem or its settings say otherwise.
"""

import contextlib
import math
from datetime import UTC, datetime, timedelta
from itertools import count

import pytest

from chainplan.formats.json_text import to_document
from chainplan_client import ChainplanError
from tests.support.calls import eventually
from tests.support.checker import check
from tests.support.events import START, event
from tests.support.service import PATIENCE

OPTIONS = {"generations": 5, "populationSize": 20, "threads": 1}

_NAMES = {"enterprise", "origin", "destination", "pinnedEnterprise", "chain", "pool"}
_CHANCE_TOLERANCE = 0.04
_numbers = count(1)


def play(client, steps, wall_clock=None):
    story = Story(client, wall_clock)
    try:
        for number, step in enumerate(steps, 1):
            (verb, subject), *arguments = step.items()
            try:
                getattr(story, verb)(subject, **dict(arguments))
            except (AssertionError, ChainplanError) as error:
                error.add_note(f"in step {number}: {step}")
                raise
    finally:
        for chain in list(story.chains):
            story.delete(chain)


class Story:
    """Ids get a suffix, because stories share a service and capacity events reach every chain."""

    def __init__(self, client, wall_clock=None):
        self.wall_clock = wall_clock or (lambda: datetime.now(UTC))
        self.client, self.suffix = client, f"_story{next(_numbers)}"
        self.chains, self.noted = set(), {}

    def create(self, chain, problem, settings=None, day=0):
        """`day` moves the chain's origin."""
        settings = {"clock": "CLOCK_EVENTS", **(settings or {})}
        settings["options"] = OPTIONS | settings.get("options", {})
        is_live = settings["clock"] == "CLOCK_WALL"
        start = self.wall_clock().replace(second=0, microsecond=0) if is_live else START + timedelta(days=day)
        problem = {"timeUnit": "hour", **problem, "startTime": start.isoformat()}
        self.client.create_chain(chain + self.suffix, self._marked(problem), self._marked(settings))
        self.chains.add(chain)

    def delete(self, chain):
        self.client.delete_chain(chain + self.suffix)
        self.chains.remove(chain)

    def note(self, chain):
        """Remembers the recommended plan, for a later commit."""
        self.noted[chain] = self._state(chain)["planSet"]["recommendedPlanId"]

    def commit(self, chain, plan="recommended", refused=False):
        offered = self._state(chain)["planSet"]
        ids = {"fastest": offered["plans"][0]["id"], "cheapest": offered["plans"][-1]["id"]}
        ids |= {"recommended": offered["recommendedPlanId"], "noted": self.noted.get(chain)}
        with pytest.raises(ChainplanError) if refused else contextlib.nullcontext():
            self.client.commit_plan(chain + self.suffix, ids[plan])

    def event(self, kind, at, data):
        """Fields that end in `Time` are hours too."""
        data = {key: _stamp(value) if key.endswith("Time") else value for key, value in self._marked(data).items()}
        receipt = self.client.publish_event(event(kind, None, **data) | {"time": _stamp(at)})
        self.client.wait_for_event(receipt.sequence, timeout=PATIENCE)

    def rebalance(self, pool):
        self.client.commit_rebalance(pool + self.suffix)

    def remedy(self, chain, **figures):
        """Some remedy's plan has these figures."""
        plans = [to_document(remedy.plan) for remedy in self.client.find_remedies(chain + self.suffix).remedies]
        assert any(matches(figures, plan) for plan in plans), plans

    def expect(self, chain, within=0, **wanted):
        """With `within`, the answer may take some time to come."""
        if within:
            eventually(lambda: self._holds(chain, wanted))
        self._check(chain, **wanted)

    def _holds(self, chain, wanted):
        with contextlib.suppress(AssertionError):
            self._check(chain, **wanted)
            return True
        return False

    def _check(self, chain, warnsOf="", chance=None, **wanted):  # noqa: N803
        """Figures of the recommended plan and its set, in a state that the checker passes."""
        state = self._state(chain)
        answer, tasks = state["planSet"], state["problem"]["tasks"]
        check(state["problem"], answer)
        plans = [*answer["plans"], answer.get("leastChange", {}), answer.get("justInTime", {})]
        plan = next((plan for plan in plans if plan.get("id") == answer["recommendedPlanId"]), {})
        found = {
            "onTime": answer["status"] == "STATUS_ON_TIME",
            "holds": answer.get("committedPlanHolds"),
            "end": plan.get("makespan"),
            "cost": plan.get("cost"),
            "front": [[plan["makespan"], plan["cost"]] for plan in answer["plans"]],
            "tasks": {at["task"]: [at["enterprise"], at["start"], at["end"]] for at in plan.get("assignments", [])},
            "committed": {task["id"]: task.get("committed", {}).get("enterprise") for task in tasks},
        }
        assert matches(wanted, found), {key: found[key] for key in wanted}
        assert warnsOf in " ".join(answer["warnings"]), answer["warnings"]
        assert chance is None or abs(plan["risk"]["onTimeProbability"] - chance) < _CHANCE_TOLERANCE, plan["risk"]

    def _state(self, chain):
        return self._unmarked(to_document(self.client.get_chain(chain + self.suffix)))

    def _marked(self, value, parent=None):
        if isinstance(value, dict):
            names = _NAMES | {"id"} if parent == "enterprises" else _NAMES
            return {key: item + self.suffix if key in names else self._marked(item, key) for key, item in value.items()}
        return [self._marked(item, parent) for item in value] if isinstance(value, list) else value

    def _unmarked(self, value):
        if isinstance(value, dict):
            return {key: self._unmarked(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(self._unmarked, value))
        return value.replace(self.suffix, "") if isinstance(value, str) else value


def matches(wanted, found):
    """Numbers agree within rounding, and a mapping need only have the wanted keys."""
    if isinstance(wanted, dict):
        return all(matches(value, (found or {}).get(key)) for key, value in wanted.items())
    if isinstance(wanted, list):
        return isinstance(found, list) and len(wanted) == len(found) and all(map(matches, wanted, found))
    if {type(wanted), type(found)} <= {int, float}:
        return math.isclose(wanted, found, rel_tol=1e-6, abs_tol=1e-6)
    return wanted == found


def _stamp(hours):
    return (START + timedelta(hours=hours)).isoformat()
