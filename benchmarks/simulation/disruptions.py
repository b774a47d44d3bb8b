"""Seeded mishaps. Each is drawn before the run, so every policy meets the same ones at the same times."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle
from random import Random

from benchmarks.simulation.waiting import Schedule
from tests.support import events
from tests.support.checker import Document


@dataclass(frozen=True)
class Scene:
    """A mishap that needs a task takes the first in `victims` that is in the right state under the policy."""

    time: float
    length: float
    factor: float
    enterprise: str
    victims: list[str]
    tasks: dict[str, Document]
    schedule: Schedule

    def task(self, *, running: bool = False, offers: int = 1, supplied: bool = False) -> Document | None:
        def fits(task: Document) -> bool:
            state_fits = "end" not in task.get("actual", {}) and ("actual" in task) == running
            return state_fits and len(task["offers"]) >= offers and (not supplied or bool(self.suppliers(task)))

        return next((self.tasks[name] for name in self.victims if name in self.tasks and fits(self.tasks[name])), None)

    def place(self, task: Document) -> str:
        return self.schedule[task["id"]].enterprise

    def suppliers(self, task: Document) -> list[str]:
        return sorted({self.schedule[name].enterprise for name in task["predecessors"]} - {self.place(task)})

    def offer(self, task: Document) -> Document:
        return next(offer for offer in task["offers"] if offer["enterprise"] == self.place(task))


Mishap = Callable[[Scene], list[Document]]
"""The event that tells of it, then any that ends it. None at all when there is nothing for it to strike."""


def maintenance(scene: Scene) -> list[Document]:
    start = scene.time + 2
    return [events.outage(scene.enterprise, scene.time, start=start, end=start + scene.length)]


def breakdown(scene: Scene) -> list[Document]:
    return [events.outage(scene.enterprise, scene.time), events.restored(scene.enterprise, scene.time + scene.length)]


def short_stop(scene: Scene) -> list[Document]:
    """Reported like a breakdown, and over in some 20 minutes."""
    task = scene.task(running=True)
    place = scene.place(task) if task else scene.enterprise
    return [events.outage(place, scene.time), events.restored(place, scene.time + 1 / 64)]


def slowdown(scene: Scene) -> list[Document]:
    overrun = round((scene.factor - 1) / 3, 2)
    return [events.event("uncertainty.changed", scene.time, enterprise=scene.enterprise, timeUncertainty=overrun)]


def blocked_road(scene: Scene) -> list[Document]:
    if (task := scene.task(supplied=True)) is None:
        return []
    ends = {"origin": scene.suppliers(task)[0], "destination": scene.place(task)}
    switches = ((scene.time, True), (scene.time + scene.length, False))
    return [events.event("route.changed", time, closed=closed, **ends) for time, closed in switches]


def overrun(scene: Scene) -> list[Document]:
    if (task := scene.task(running=True) or scene.task()) is None:
        return []
    duration = scene.offer(task)["duration"] * scene.factor
    return [events.offered(task["id"], scene.place(task), scene.time, duration=duration)]


def price_rise(scene: Scene) -> list[Document]:
    if (task := scene.task()) is None:
        return []
    return [events.offered(task["id"], scene.place(task), scene.time, cost=scene.offer(task)["cost"] * scene.factor)]


def withdrawal(scene: Scene) -> list[Document]:
    task = scene.task(offers=3)
    return [events.withdrawn(task["id"], scene.place(task), scene.time)] if task else []


def scrap(scene: Scene) -> list[Document]:
    task = scene.task(running=True)
    return [events.aborted(task["id"], scene.place(task), scene.time)] if task else []


def extra_work(scene: Scene) -> list[Document]:
    if (model := scene.task()) is None:
        return []
    task = {"id": f"extra-{scene.time:g}", "predecessors": model["predecessors"], "offers": model["offers"]}
    return [events.event("tasks.added", scene.time, chain="order", tasks=[task])]


def cancellation(scene: Scene) -> list[Document]:
    task = scene.task()
    return [events.event("tasks.cancelled", scene.time, chain="order", tasks=[task["id"]])] if task else []


MISHAPS: tuple[Mishap, ...] = (
    *(maintenance, breakdown, slowdown, blocked_road, overrun, short_stop),
    *(price_rise, withdrawal, scrap, extra_work, cancellation, short_stop),
)


@dataclass(frozen=True)
class Disruption:
    time: float
    mishap: Mishap
    seed: int

    def events(self, problem: Document, schedule: Schedule, first_plan: Schedule) -> list[Document]:
        """With no task to strike, it becomes maintenance."""
        random = Random(self.seed)
        scene = Scene(
            time=self.time,
            length=random.randint(3, 12),
            factor=random.choice((1.25, 1.5, 2)),
            enterprise=random.choice(problem["enterprises"])["id"],
            victims=random.sample(sorted(first_plan), len(first_plan)),
            tasks={task["id"]: task for task in problem["tasks"]},
            schedule=schedule,
        )
        return self.mishap(scene) or maintenance(scene)


def draw_disruptions(seed: int, count: int, horizon: float) -> list[Disruption]:
    """The kinds in turn, at distinct times before `horizon`."""
    random = Random(seed)
    times = [eighths / 8 for eighths in random.sample(range(1, int(horizon * 8)), count)]
    drawn = (Disruption(time, mishap, random.getrandbits(32)) for time, mishap in zip(times, cycle(MISHAPS)))
    return sorted(drawn, key=lambda disruption: disruption.time)
