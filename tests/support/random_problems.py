"""Seeded problem documents in which every rule of the model turns up, and often collides with another."""

from random import Random

_CALENDARS = [
    {"workingDays": ["mon", "tue", "wed", "thu", "fri"], "workingHours": [{"start": "02:00", "end": "07:00"}]},
    {"timeZone": "Europe/Berlin", "workingDays": ["fri", "sun", "mon"], "holidays": ["2027-03-29"]},
    {"workingDays": ["fri", "sat"], "workingHours": [{"start": "22:00", "end": "06:00"}]},
]


def random_problem(seed, tasks, *, whole=False, progress=True):
    """`whole` keeps all times whole numbers. `progress` allows started work and commitments."""
    random = Random(seed)

    def sometimes(chance, **fields):
        return fields if random.random() < chance else {}

    def time(most):
        return random.randint(0, most) if whole else round(random.uniform(0, most), random.choice((0, 1, 1)))

    def factors(chance):
        return {} if whole else sometimes(chance, timeUncertainty=0.1) | sometimes(chance, costUncertainty=0.05)

    def window():
        start = time(3 * tasks)
        return {"start": start, "slots": random.choice((0, 0, 1, 2, 3))} | sometimes(0.85, end=start + time(6))

    def transport():
        closure = sometimes(closures, closed=True, closedSince=min(now, time(5)))
        return {"duration": time(3), "cost": time(4)} | factors(0.2) | closure

    names = [f"E{number}" for number in range(random.randint(1, 3 + tasks // 6))]
    now, closures = time(6) if progress else 0, random.choice((0, 0, 0.1, 0.3))
    started_share, committed_share, due_share = (random.choice((0, 0, 0.4, 1)) for _ in range(3))
    enterprises = [
        {"id": name, "capacityWindows": [window() for _ in range(random.choice((0, 0, 1, 3)))]}
        | sometimes(0.4, slots=random.choice((0, 1, 2, 2, 2, 3, 50)))
        | sometimes(0.2, calendar=random.choice(_CALENDARS))
        | factors(0.2)
        for name in names
    ]
    items = []
    for number in range(tasks):
        before = random.sample(items, min(len(items), random.choice((0, 1, 1, 2))))
        bidders = random.sample(names, random.randint(1, min(len(names), 3)))
        offers = [{"enterprise": name, "duration": time(6), "cost": time(9)} | factors(0.1) for name in bidders]
        item = {"id": f"T{number}", "predecessors": [other["id"] for other in before], "offers": offers}
        item |= sometimes(0.15, release=time(8)) | sometimes(0.1, pinnedEnterprise=bidders[0])
        item |= sometimes(due_share / 2, due=6 + time(4 * tasks))
        if progress and all("actual" in other for other in before):
            actual = {"enterprise": bidders[-1], "start": (start := time(5))} | sometimes(0.5, end=start + time(3))
            item |= sometimes(started_share * 0.7, actual=actual)
        commitment = {"enterprise": random.choice([*bidders, names[0]]), "start": time(3 * tasks), "since": time(7)}
        items.append(item | sometimes(committed_share * progress, committed=commitment))
    random.shuffle(items)
    pairs = [(origin, destination) for origin in names for destination in names if origin != destination]
    routes = [{"origin": a, "destination": b} | transport() for a, b in pairs if random.random() < 0.4]
    problem = {"timeUnit": "hour", "startTime": "2027-03-26T00:00:00Z", "now": now}
    problem |= {"enterprises": enterprises, "tasks": items} | sometimes(0.4, deadline=5 + time(5 * tasks))
    return problem | sometimes(0.8, routes=routes, defaultRoute=transport())
