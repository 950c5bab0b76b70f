"""The interface has its own words, in both languages, for whatever the server refuses with."""

import ast
import json
import re
from pathlib import Path

import pytest

import hagaha

PACKAGE = Path(hagaha.__file__).parent
STRINGS = PACKAGE / "service" / "web" / "strings"


def nodes_in(folder):
    for path in folder.rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def codes_and_reasons():
    for node in nodes_in(PACKAGE / "service"):
        named = []
        if isinstance(node, ast.Call):
            named = [keyword.value for keyword in node.keywords if keyword.arg == "reason"]
            named += node.args[1:2] if ast.unparse(node.func) == "ApiError" else []
        elif isinstance(node, ast.Dict):
            pairs = zip(node.keys, node.values, strict=True)
            named = [value for key, value in pairs if getattr(key, "value", None) == "reason"]
        yield from (each.value for each in named if isinstance(each, ast.Constant))


@pytest.mark.parametrize("language", ["en", "he"])
def test_every_error_code_is_translated(language):
    strings = "".join(p.read_text(encoding="utf-8") for p in (STRINGS / language).glob("*.js"))
    codes = set(codes_and_reasons())
    assert {"conflict", "rate_limited", "corpus_unavailable"} <= codes
    assert codes - set(re.findall(r'"error\.(\w+)":', strings)) == set()


def test_every_translated_message_is_still_worded_so():
    constants = (node.value for node in nodes_in(PACKAGE) if isinstance(node, ast.Constant))
    source = "\n".join(value for value in constants if isinstance(value, str))
    table = (STRINGS / "he" / "messages.js").read_text(encoding="utf-8")
    rows = [json.loads(row) for row in re.findall(r"^  (\[.*\]),$", table, re.MULTILINE)]
    assert len(rows) == table.count('["') > 0
    for english, hebrew in rows:
        # A message begins with its file's name, which for a typed fragment is "fragment".
        for words in english.removeprefix("fragment").split("{}"):
            assert words in source, english
        assert hebrew.count("{}") <= english.count("{}"), english
