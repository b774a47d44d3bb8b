from dataclasses import replace

import numpy as np
import pytest

from chainplan.chains import Outages
from chainplan.formats.chain_state import outages_to_bytes, state_from_bytes, state_to_bytes
from chainplan.formats.chains import chain_to_message
from chainplan.formats.sealing import FORMAT_VERSION, seal, unsealed
from chainplan.model.errors import StoredStateError
from chainplan.model.population import Population
from chainplan.storage.v1 import chain_state_pb2
from tests.support.chains import eventful_state
from tests.support.documents import chain_to_document


@pytest.fixture(scope="module")
def state():
    return eventful_state()


def test_everything_comes_back_as_it_was(state):
    restored = state_from_bytes(state_to_bytes(state))
    assert chain_to_document(restored.chain) == chain_to_document(state.chain)
    assert (restored.history, restored.requests) == (state.history, state.requests)
    assert restored.cause_count == state.cause_count > 1
    assert restored.chain.plan_set.plans[0].starts.flags.c_contiguous


@pytest.mark.parametrize("largest", [127, 128, 40_000])
def test_a_population_keeps_its_numbers_however_narrowly_they_are_packed(state, largest):
    ranks = np.array([[0, largest, 1]], dtype=np.int32)
    population = Population(("a", "b", "c"), ("E",), np.array([[0, -1, 0]], dtype=np.int32), ranks)
    restored = state_from_bytes(state_to_bytes(replace(state, population=population))).population
    assert (restored.ranks.tolist(), restored.enterprises.tolist()) == (ranks.tolist(), [[0, -1, 0]])
    assert restored.ranks.dtype == np.int32


def test_a_newer_format_is_refused_by_its_number(state):
    data = bytearray(state_to_bytes(state))
    data[4] = FORMAT_VERSION + 1
    with pytest.raises(StoredStateError, match=f"format version {FORMAT_VERSION + 1}.*upgrade chainplan"):
        state_from_bytes(bytes(data))


def test_any_flipped_bit_or_missing_end_is_noticed(state):
    data = state_to_bytes(state)
    for index in range(len(data)):
        for damaged in (data[:index], data[:index] + bytes([data[index] ^ 1 << index % 8]) + data[index + 1 :]):
            with pytest.raises(StoredStateError):
                state_from_bytes(damaged)


def test_one_kind_of_record_is_not_read_as_another():
    with pytest.raises(StoredStateError, match="damaged"):
        state_from_bytes(outages_to_bytes(Outages()))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda message: message.plans.enterprise_ids.pop(),
        lambda message: message.plans.task_ids.pop(),
        lambda message: message.chain.problem.ClearField("start_time"),
        lambda message: message.chain.plan_set.plans.pop(),
        lambda message: message.population.ClearField("enterprise_ids"),
        lambda message: message.plans.starts.MergeFrom(chain_state_pb2.Matrix(type="O")),
        lambda message: setattr(message.written[0].time, "seconds", 2**62),
    ],
)
def test_parts_that_do_not_fit_together_are_reported_as_damage(state, spoil):
    with unsealed(state_to_bytes(state), chain_state_pb2.ChainState, "chain") as message:
        spoil(message)
    with pytest.raises(StoredStateError, match="the stored chain is damaged"):
        state_from_bytes(seal(message))


def test_a_chains_message_keeps_to_the_view(state):
    whole = chain_to_message(state.chain)
    cut = chain_to_message(state.chain, max_bytes=whole.ByteSize() - 1)
    assert cut.plan_set.truncated
    assert cut.ByteSize() < whole.ByteSize()
    bare = chain_to_message(state.chain, summary_only=True, omit_problem=True)
    assert not bare.HasField("problem")
    assert [len(plan.assignments) for plan in bare.plan_set.plans] == [0]
