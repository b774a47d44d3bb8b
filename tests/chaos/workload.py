"""Synthetic chains that share enterprises, and a seeded stream of events in which every one leaves a trace."""

from dataclasses import dataclass
from random import Random

from tests.support.events import stamp
from tests.support.problems import document, task

SETTINGS = {"clock": "CLOCK_EVENTS", "options": {"timeLimit": 0.03, "threads": 1, "maxPlans": 5, "populationSize": 8}}

_TASKS = 8
_REPEAT_SHARE = 0.1


@dataclass(frozen=True)
class Sending:
    event: dict
    chains: tuple[str, ...]
    """Those that must apply it: none, for a repeat."""


def chain_names(count):
    return [f"chain-{index}" for index in range(count)]


def problem(index, count, random: Random):
    """Each chain shares an enterprise with each of its two neighbours, and has one to itself."""
    bidders = (f"shared-{index}", f"shared-{(index + 1) % count}", f"own-{index}")
    tasks = [
        task(
            f"T{number}",
            *(f"T{earlier}" for earlier in random.sample(range(number), min(number, 2))),
            offers={name: (random.randint(1, 9), random.randint(10, 90)) for name in bidders},
        )
        for number in range(_TASKS)
    ]
    return document(*tasks, startTime=stamp(0))


def sendings(total, count, random: Random):
    """Exactly a tenth are repeats of an earlier event, however long ago."""
    repeats = set(random.sample(range(1, total), round(total * _REPEAT_SHARE)))
    sent = []
    for number in range(total):
        sent.append(Sending(random.choice(sent).event, ()) if number in repeats else _fresh(number, count, random))
    return sent


def _fresh(number, count, random):
    """Half are outages, each a window of its own. The rest move a deadline, which only the right order gets right."""
    index, names = random.randrange(count), chain_names(count)
    if random.random() < 0.5:
        start = random.uniform(0, 80)
        kind, chains = "capacity.changed", (names[index], names[index - 1])
        data = {"enterprise": f"shared-{index}", "slots": 0, "windowId": f"event-{number}"}
        data |= {"startTime": stamp(start), "endTime": stamp(start + 0.25)}
    else:
        kind, chains = "deadline.changed", (names[index],)
        data = {"chain": names[index], "deadline": 200 + number}
    envelope = {"specversion": "1.0", "id": f"event-{number}", "source": "chaos", "type": f"chainplan.{kind}.v1"}
    return Sending(envelope | {"time": stamp(0), "data": data}, chains)
