"""Publishing a table into the benchmarks page."""

import sys

from benchmarks.report import publish, table

PAGE = "Before\n<!-- speed -->\nold\n<!-- /speed -->\nAfter\n"


def published(tmp_path, monkeypatch, name, *arguments):
    page = tmp_path / "benchmarks.md"
    page.write_text(PAGE)
    monkeypatch.setattr(sys, "argv", ["benchmark", *arguments])
    publish(name, table(["a|b"], [[r"\1"]]), page)
    return page.read_text()


def test_a_result_replaces_its_section_and_names_no_local_path(tmp_path, monkeypatch):
    text = published(tmp_path, monkeypatch, "speed", "--folder", "/home/someone/shops")
    assert text.startswith("Before\n<!-- speed -->\n| a\\|b |\n| --- |\n| \\1 |\n")
    assert text.endswith("<!-- /speed -->\nAfter\n")
    assert "--folder shops`" in text


def test_a_result_without_a_section_is_appended(tmp_path, monkeypatch):
    assert published(tmp_path, monkeypatch, "other").startswith(f"{PAGE}\n<!-- other -->\n")


def test_a_quick_run_publishes_nothing(tmp_path, monkeypatch):
    assert published(tmp_path, monkeypatch, "speed", "--quick") == PAGE
