import pytest

from chainplan.formats.json_text import load_json
from chainplan.model.errors import InvalidInputError

REFUSED = {
    "the JSON is empty": " \n",
    "line 2, column 1: not valid JSON: comments are not allowed": "{\n// hello\n}",
    "no comma may come before a closing bracket": '{"a": [1,]}',
    "straight double quotation marks": "{“a”: 1}",
    "a full-width one": '{"a"：1}',
    "the text ends too early": '{"a": [1',
    "nested too deeply": "[" * 100_000,
    "thousands of digits": "9" * 5000,
    "more values than any problem": "[" + "{}," * 3_000_001,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_text_that_is_no_json_is_refused_with_the_cause(cause):
    with pytest.raises(InvalidInputError, match=cause):
        load_json(REFUSED[cause].encode())
