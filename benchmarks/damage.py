"""Random cuts and bit flips in the files of every stream, judged against what had been acknowledged."""

import argparse
import asyncio
import logging
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest
import structlog

from benchmarks.report import publish, table
from chainplan.broker import layout
from tests.damage import harness
from tests.damage.harness import MENDED, REPORTED, SILENT, UNAFFECTED
from tests.damage.history import Life, live

OUTCOMES = (UNAFFECTED, MENDED, REPORTED, SILENT)
BLIND_TRIALS = 18


def lives(seed: int) -> list[Life]:
    """Five, so that each meets each of the six streams."""
    return [
        Life(seed),
        Life(seed + 1, is_killed=True, waiting=3),
        Life(seed + 2, is_idle=True),
        Life(seed + 3, is_killed=True, outages=False),
        Life(seed + 4, is_killed=True, is_idle=True, waiting=1),
    ]


async def run(folder: Path, seed: int, trials: int, patience: float) -> Counter[tuple[str, str]]:
    stores = [(path := folder / f"life-{life.seed}", await live(path, life)) for life in lives(seed)]
    choice, counts = random.Random(seed), Counter[tuple[str, str]]()
    for number in range(trials):
        harms, early_events = harness.random_harms(choice, number), choice.choice([0, 0, 2, 25])
        original, acknowledged = stores[number % len(stores)]
        verdict = await harness.trial(
            original, acknowledged, folder / "trial", harms, early_events=early_events, patience=patience
        )
        shutil.rmtree(folder / "trial")
        counts[harms[0].stream, verdict.outcome] += 1
        print(number, verdict.outcome, harms, early_events, *verdict.wrong[:2], file=sys.stderr, flush=True)
    return counts


def play(seed: int, trials: int, patience: float = harness.PATIENCE) -> Counter[tuple[str, str]]:
    with tempfile.TemporaryDirectory(prefix="chainplan-damage-") as folder:
        return asyncio.run(run(Path(folder), seed, trials, patience))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--trials", type=int, default=240)
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    trials = 30 if arguments.quick else arguments.trials

    counts = play(arguments.seed, trials)
    if silent := sum(count for (_, outcome), count in counts.items() if outcome == SILENT):
        sys.exit(f"{silent} of {trials} trials lost something in silence, or did not go on.")
    print("Once more, with the checks switched off:", file=sys.stderr)
    with pytest.MonkeyPatch.context() as patched:
        harness.switch_checks_off(patched)
        blind = play(arguments.seed, BLIND_TRIALS, patience=2)
    if not (caught := sum(count for (_, outcome), count in blind.items() if outcome == SILENT)):
        sys.exit("The judge did not catch the service with its checks switched off.")

    headings = ["First stream harmed", "No effect", "Mended, or only records lost", 'Said "damaged"', "Silent loss"]
    rows = [[f"`{name}`", *(counts[name, outcome] for outcome in OUTCOMES)] for name in layout.STREAMS]
    summary = (
        f'Seed {arguments.seed}: {trials} trials. Wherever an answer said "damaged", `verify` had said so too, and '
        f"every chain that was left went on after `--accept-loss`. With the checks at connection switched off, the "
        f"judge failed {caught} of the first {BLIND_TRIALS} trials."
    )
    publish("damage", f"{table(headings, rows)}\n\n{summary}")


if __name__ == "__main__":
    main()
