"""The long run of the chaos harness, on three brokers and two replicas as real processes."""

import argparse
import asyncio
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.report import publish, table
from tests.chaos.cuts import CUTS
from tests.chaos.harness import PROCESS_FAULTS, Outcome, Scenario, run
from tests.chaos.verdict import repeats

_POOL = {"pool_orders": 8, "first_racers": 4}
_SABOTAGE_TRIES = 5
TITLES = {
    "kill_replica": "A replica killed",
    "freeze_replica": "A replica frozen past its lease",
    "kill_leader": "The stream leader killed",
    "kill_cluster": "All three brokers killed",
    "cut_leader": "The leader's routes closed",
    "cut_minority": "A follower's routes closed",
    "cut_half_open": "Half-open: the leader's routes silent",
    "cut_frozen": "Half-open to clients too: the leader frozen",
    "cut_outbound": "One-way: the leader cannot send",
    "cut_inbound": "One-way: a follower cannot receive",
}


def play(scenario: Scenario) -> Outcome:
    """The logs and stores of a run that went wrong are kept."""
    folder = Path(tempfile.mkdtemp(prefix="chainplan-chaos-"))
    print(f"Running {scenario} in {folder}", file=sys.stderr, flush=True)
    outcome = asyncio.run(run(scenario, folder))
    if bool(outcome.violations) == scenario.broken_commit:
        shutil.rmtree(folder)
    return outcome


def span(seconds: Sequence[float | None]) -> str:
    known = [each for each in seconds if each is not None]
    parts = [" to ".join(dict.fromkeys(f"{end(known):.1f}" for end in (min, max)))] if known else []
    return "; ".join(parts + [f"{seconds.count(None)} not during the cut"] * (None in seconds))


def recoveries(fault: str, outcome: Outcome) -> list[float]:
    return [taken for name, taken in outcome.recoveries if name == fault]


def process_row(fault: str, outcome: Outcome) -> list[object]:
    seconds = recoveries(fault, outcome)
    return [TITLES[fault], len(seconds), span(seconds)]


def cut_row(fault: str, outcome: Outcome) -> list[object]:
    left, ready = zip(*((move.left, move.ready) for move in outcome.moves if move.fault == fault), strict=True)
    return [TITLES[fault], len(left), span(left), span(ready), span(recoveries(fault, outcome))]


def account(scenario: Scenario, outcome: Outcome, caught: str) -> str:
    seen = outcome.seen
    applications, calls = (sum(map(len, counted.values())) for counted in (seen.acknowledged, seen.calls))
    return (
        f"Seed {scenario.seed}: {scenario.events:,} events to {scenario.chains} chains called for {applications:,} "
        f"applications, beside {calls} updates. Each took effect once and in order, in {seen.checked_revisions:,} "
        f"revisions with no gap or fork, and every plan of every revision was valid. In {outcome.leases_caught} of the "
        f"replicas' faults a lease was left held. A plain subscriber heard {len(seen.heard):,} announcements, "
        f"{len(list(repeats(seen)))} of them a second time from a broker that took over. "
        f'With the commit broken, the harness reported "{caught}".'
    )


def pool_account(scenario: Scenario, outcome: Outcome, caught: str) -> str:
    pool = outcome.seen.pool
    return (
        f"Meanwhile {scenario.pool_orders} orders in a pool raced for three enterprises: {len(pool.accepted):,} "
        f"commits succeeded, {len(pool.refused):,} were refused, and {len(pool.rebalances):,} rebalances moved work. "
        f"In none of the pool's {len(pool.revisions):,} revisions was a slot booked twice. With the pool's turns taken "
        f'away, the harness reported "{caught}".'
    )


def sabotage(seed: int) -> tuple[str, str]:
    """What the harness reports of a broken commit, and of a pool that takes no turns. A race may need several tries."""
    for attempt in range(_SABOTAGE_TRIES):
        found = play(Scenario(seed + attempt, 200, 5, (), broken_commit=True, **_POOL)).violations
        overbooked = next((each for each in found if "double booking" in each), None)
        if overbooked and any("fork" in each for each in found):
            return found[0], overbooked
    sys.exit("The harness did not catch both the broken commit and the pool that takes no turns.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--events", type=int, default=6_000)
    parser.add_argument("--rounds", type=int, default=3, help="how often each fault strikes")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    events, rounds = (800, 1) if arguments.quick else (arguments.events, arguments.rounds)
    chains = 6 if arguments.quick else max(20, events // 400)

    faults, pace = (*PROCESS_FAULTS, *CUTS) * rounds, max(25, events // 400)
    scenario = Scenario(arguments.seed, events, chains, faults, events_per_second=pace, **_POOL)
    forked, overbooked = sabotage(arguments.seed)
    outcome = play(scenario)
    if outcome.violations:
        sys.exit("\n".join(["The promises were broken:", *outcome.violations[:40]]))

    parts = [
        table(["Fault", "Times", "Recovery, s"], [process_row(fault, outcome) for fault in PROCESS_FAULTS]),
        table(
            ["Cut", "Times", "Not ready after, s", "Ready on another node, s", "Recovery, s"],
            [cut_row(fault, outcome) for fault in CUTS],
        ),
        account(scenario, outcome, forked),
        pool_account(scenario, outcome, overbooked),
    ]
    publish("chaos", "\n\n".join(parts))


if __name__ == "__main__":
    main()
