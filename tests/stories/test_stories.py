"""Every story in the folders beside this file, against one real service."""

import json
from pathlib import Path

import pytest

from chainplan_client import Client
from tests.stories.play import play
from tests.support.service import service_in_thread

STORIES = sorted(Path(__file__).parent.glob("*/*.json"))

NOT_YET = {"overdue-and-silent", "silence"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with service_in_thread(tmp_path_factory.mktemp("stories")) as service, Client(service.grpc_address) as client:
        yield client


@pytest.mark.parametrize("path", STORIES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_story_holds(client, path, request):
    if path.stem in NOT_YET:
        request.applymarker(pytest.mark.xfail())
    play(client, json.loads(path.read_text(encoding="utf-8"))["steps"])
