"""The short form of benchmarks/damage.py."""

import asyncio
import random

import pytest

from chainplan.broker.layout import COPIES, EVENTS, PLANS, RECORDS, STATE
from tests.damage import harness
from tests.damage.harness import MENDED, REPORTED, SILENT, Harm
from tests.damage.history import Life, live


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("life")
    return folder, asyncio.run(live(folder, Life(steps=4, outages=False, is_killed=True)))


@pytest.mark.parametrize(
    ("harm", "early_events", "outcome"),
    [
        (Harm(PLANS, "cut", 0.5), 0, MENDED),
        (Harm(EVENTS, "cut", 0.7), 0, MENDED),
        (Harm(EVENTS, "cut", 0.7), 9, MENDED),
        (Harm(STATE, "cut", 0.7), 0, REPORTED),
        (Harm(RECORDS, "cut", 0.5), 0, MENDED),
    ],
    ids=["heads", "log", "log whose sequences are used again", "states", "records"],
)
async def test_a_stream_that_went_back_is_mended_or_reported(stored, tmp_path, harm, early_events, outcome):
    verdict = await harness.trial(*stored, tmp_path, [harm], early_events=early_events)

    assert (verdict.wrong, verdict.outcome) == ([], outcome)


@pytest.mark.parametrize("stream", [PLANS, COPIES])
async def test_random_harm_loses_nothing_in_silence(stored, tmp_path, stream):
    verdict = await harness.trial(*stored, tmp_path, [Harm.at_random(random.Random(stream), stream)], early_events=2)

    assert verdict.wrong == []


async def test_the_judge_catches_a_service_that_does_not_check(stored, tmp_path, monkeypatch):
    harness.switch_checks_off(monkeypatch)

    verdict = await harness.trial(*stored, tmp_path, [Harm(PLANS, "cut", 0.5)])

    assert verdict.outcome == SILENT
