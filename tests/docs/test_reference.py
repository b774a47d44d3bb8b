"""The reference pages name everything that they are the reference for."""

import re

import typer

import chainplan_client
from chainplan.cli.main import app
from tests.support.problems import ROOT


def words_of(page):
    return set(re.findall(r"[\w-]+", (ROOT / "docs" / page).read_text(encoding="utf-8")))


def test_the_command_line_page_names_every_command_and_its_own_commands_options():
    commands = typer.main.get_command(app).commands
    described = {"solve": commands["solve"]} | commands["chain"].commands
    options = (*described.values(), *commands["event"].commands.values(), *commands["pool"].commands.values())
    flags = {flag for command in options for option in command.params for flag in option.opts if flag.startswith("--")}
    assert "--warm-start" in flags
    assert {*commands, *described, *flags} - words_of("cli.md") == set()


def test_the_integration_page_names_the_clients_whole_public_surface():
    methods = {name for name in dir(chainplan_client.Client) if not name.startswith("_")}
    assert "watch" in methods
    assert {*methods, *chainplan_client.__all__} - words_of("integration.md") == set()
