"""A replaced leader answers for some milliseconds, which no real cluster repeats on demand; so replies are scripted."""

import json

import pytest

from chainplan.broker import stream

NONE = {"error": {"code": 404, "err_code": 10037}}


def stored(sequence):
    return {"message": {"subject": "chunk", "seq": sequence, "time": "2027-03-01T00:00:00Z"}}


class ScriptedConnection:
    def __init__(self, replies):
        self.replies = list(replies)

    async def request(self, subject, body):
        return json.dumps(self.replies.pop(0))


@pytest.mark.parametrize(
    ("replies", "is_found"),
    [([NONE, stored(7)], True), ([NONE, NONE, stored(7)], True), ([NONE, stored(8)], False), ([NONE] * 3, False)],
)
async def test_a_message_is_not_called_gone_on_the_word_of_a_leader_that_is_behind(replies, is_found, monkeypatch):
    monkeypatch.setattr(stream, "STEP_DOWN_SECONDS", 0)
    connection = ScriptedConnection(replies)
    state = stream.Stream(connection, "STATE")
    state.is_replicated = True
    assert (await state.get(7) is not None) == is_found
    assert not connection.replies
