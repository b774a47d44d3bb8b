"""Every story in the folders beside this file, against one real service."""

import json
from pathlib import Path

import pytest

from chainplan_client import Client
from tests.stories.play import play
from tests.support.replicas import backdate_calls
from tests.support.service import service_in_thread

STORIES = sorted(Path(__file__).parent.glob("*/*.json"))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with service_in_thread(tmp_path_factory.mktemp("stories")) as service, Client(service.grpc_address) as client:
        yield client


@pytest.mark.parametrize("path", STORIES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_story_holds(client, path, monkeypatch):
    text = path.read_text(encoding="utf-8")
    wall_clock = backdate_calls(monkeypatch, minutes=2) if "CLOCK_WALL" in text else None
    play(client, json.loads(text)["steps"], wall_clock)
