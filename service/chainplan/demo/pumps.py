"""The demo's pool: six orders for pumps, which use the same seven partners. All figures are synthetic."""

from datetime import datetime, timedelta
from typing import NamedTuple

from chainplan.model.problem import DefaultRoute, Enterprise, Offer, Problem, Task

POOL = "pumps"
BUSIEST = "hill-machining"
OUTAGE_DAYS = (5, 11)
"""When the busiest partner closes and opens again, counted from the orders' start."""


class Order(NamedTuple):
    id: str
    customer: str
    size: float
    """What the quoted durations and prices are multiplied by."""
    deadline: float
    priority: int = 0

    @property
    def name(self) -> str:
        return f"Pump for {self.customer} (synthetic)"


ORDERS = (
    Order("pump-101", "a waterworks", 0.5, 16, priority=1),
    Order("pump-102", "a dairy", 1, 24),
    Order("pump-103", "a brewery", 1, 24),
    Order("pump-104", "a shipyard", 1, 26),
    Order("pump-105", "a mine", 1.5, 48),
    Order("pump-106", "a paper mill", 1, 44),
)
"""In the order of their arrival. The last two have time to spare, which a rebalance can give to the others."""

_ENTERPRISES = (
    Enterprise("east-foundry", name="East Foundry", slots=2),
    Enterprise("harbour-castings", name="Harbour Castings"),
    Enterprise(BUSIEST, name="Hill Machining"),
    Enterprise("lakeside-cnc", name="Lakeside CNC"),
    Enterprise("coating-works", name="Coating Works"),
    Enterprise("pump-assembly", name="Pump Assembly", slots=2),
    Enterprise("flow-lab", name="Flow Lab"),
)

# Each task's name, its predecessors, and the days and the price that each bidder quotes.
_TASKS: dict[str, tuple[str, list[str], dict[str, tuple[float, float]]]] = {
    "cast": ("Cast casing", [], {"east-foundry": (4, 5200), "harbour-castings": (3, 6400)}),
    "mill": ("Mill casing", ["cast"], {BUSIEST: (3, 2600), "lakeside-cnc": (5, 3900)}),
    "turn": ("Turn shaft", [], {"lakeside-cnc": (2, 1400), "pump-assembly": (4, 2300)}),
    "coat": ("Coat casing", ["mill"], {"coating-works": (1, 900), "east-foundry": (2.5, 1500)}),
    "assemble": ("Assemble", ["coat", "turn"], {"pump-assembly": (3, 2100)}),
    "test": ("Test", ["assemble"], {"flow-lab": (1, 700), "pump-assembly": (1.5, 1600)}),
}


def pump_problem(order: Order, now: datetime) -> Problem:
    """It starts tomorrow, so that no start falls overdue while a visitor looks around."""
    tasks = tuple(
        Task(
            task,
            name=name,
            predecessors=tuple(predecessors),
            offers=tuple(
                Offer(bidder, days * order.size, price * order.size) for bidder, (days, price) in bids.items()
            ),
        )
        for task, (name, predecessors, bids) in _TASKS.items()
    )
    return Problem(
        name=order.name,
        currency="EUR",
        start_time=(now + timedelta(days=1)).replace(hour=7, minute=0, second=0, microsecond=0),
        deadline=order.deadline,
        enterprises=_ENTERPRISES,
        tasks=tasks,
        default_route=DefaultRoute(duration=0.5, cost=120),
    )
