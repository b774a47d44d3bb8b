"""The long run of the chaos harness, on three brokers and two replicas as real processes."""

import argparse
import asyncio
import sys
import tempfile
from pathlib import Path

from benchmarks.report import publish, table
from tests.chaos.harness import FAULTS, Outcome, Scenario, run
from tests.chaos.verdict import repeats

TAKEOVER_TARGET = 15
TITLES = {
    "kill_replica": "A replica killed",
    "freeze_replica": "A replica frozen past its lease",
    "kill_leader": "The stream leader killed",
    "kill_cluster": "All three brokers killed",
}


def play(scenario: Scenario) -> Outcome:
    print(f"Running {scenario}", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory(prefix="chainplan-chaos-") as folder:
        return asyncio.run(run(scenario, Path(folder)))


def recovery_row(fault: str, outcome: Outcome) -> list[object]:
    seconds = [taken for name, taken in outcome.recoveries if name == fault]
    verdict = "met" if max(seconds) <= TAKEOVER_TARGET else "missed"
    target = f"{TAKEOVER_TARGET} ({verdict})" if fault.endswith("replica") else ""
    return [TITLES[fault], len(seconds), f"{min(seconds):.1f}", f"{max(seconds):.1f}", target]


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    events, chains, rounds = (320, 6, 1) if arguments.quick else (2_400, 20, 3)

    scenario = Scenario(arguments.seed, events, chains, FAULTS * rounds)
    outcome = play(scenario)
    if outcome.violations:
        sys.exit("\n".join(["The promises were broken:", *outcome.violations[:40]]))
    broken = play(Scenario(arguments.seed, 100, 5, (), broken_commit=True))
    if not broken.violations:
        sys.exit("The harness did not catch the broken commit.")

    headings = ["Fault", "Times", "Quickest recovery, s", "Slowest, s", "Target, s"]
    rows = [recovery_row(fault, outcome) for fault in FAULTS]
    publish("chaos", f"{table(headings, rows)}\n\n{account(scenario, outcome, broken.violations[0])}")


if __name__ == "__main__":
    main()
