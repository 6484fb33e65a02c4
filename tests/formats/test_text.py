import gzip
import io
import json
import os
import sys
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from brinkwatch.config.load import load_config
from brinkwatch.formats.parsing.text import parse_json, read_text
from brinkwatch.monitor.errors import InputError
from brinkwatch.monitor.limits import Limits

TEXT = 'network = "Zürich–1"\n[model]\nbudget = 0.5\n'
SAVED = {
    "mark": TEXT.encode("utf-8-sig"),
    "two marks": ("\ufeff" + TEXT).encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 little, no mark": TEXT.encode("utf-16-le"),
    "utf-16 big, no mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "code page": TEXT.encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "ctrl-z": TEXT.encode() + b"\x1a",
    "gzip": gzip.compress(TEXT.encode("utf-16")),
}


@pytest.mark.parametrize("form", SAVED)
def test_text_and_configuration_are_the_same_however_saved(saved, form):
    path = saved(SAVED[form])
    assert read_text(path) == TEXT
    assert load_config(path).network == "Zürich–1"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("shift", range(4))
def test_characters_and_line_ends_survive_the_edge_of_a_block(saved, encoding, shift):
    text = "x" * (2**18 - shift) + "é\né\n" * 3
    assert read_text(saved(text.replace("\n", "\r\n").encode(encoding))) == text


def test_standard_input_and_pipes(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["utf-16"])))
    assert read_text(Path("-")) == TEXT
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[SAVED["gzip"]])
    writer.start()
    assert read_text(pipe) == TEXT
    writer.join()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a\n\xff" + "Zürich Genève".encode(), "line 2: not utf-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        (b"PK\x03\x04 sheet", "save it as CSV"),
        (SAVED["gzip"][:-9], "damaged gzip"),
    ],
)
def test_what_is_not_text_is_refused_by_file_and_cause(saved, content, cause):
    path = saved(content)
    with pytest.raises(InputError, match=f"{path.name}: .*{cause}"):
        read_text(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        read_text(tmp_path / "absent")


def test_another_code_page_is_announced_and_can_be_named(topology):
    content, notes = "source,target\nКиїв,Львів\n".encode("cp1251"), []
    assert len(topology(content, note=notes.append).graph.links) == 1
    assert "input.encoding" in notes[0]
    assert topology(content, {"encoding": "cp1251"}).graph.entities == ("Київ", "Львів")


@pytest.mark.parametrize("data", [b'{"a":\n  [1, ]}', '{"a":\n "\\ud800"}', '{"a":\n "\ud800"}'])
def test_bad_json_names_line_and_column(data):
    with pytest.raises(InputError, match=r"line 2 column \d") as refusal:
        parse_json(data, Limits())
    assert refusal.value.reason == "malformed"


def depth(value):
    members = value.values() if isinstance(value, dict) else value
    return 1 + max(map(depth, members), default=0) if isinstance(value, dict | list) else 0


TRICKY = st.text('[]{}"\\a', max_size=5)


@given(
    st.recursive(
        TRICKY, lambda inner: st.lists(inner) | st.dictionaries(TRICKY, inner), max_leaves=6
    ),
    st.integers(0, 4),
)
def test_the_nesting_limit_is_exact_whatever_the_strings_hold(value, wraps):
    for _ in range(wraps):
        value = [[], value]
    if depth(value) <= 4:
        assert parse_json(json.dumps(value), Limits(nesting=4)) == value
    else:
        with pytest.raises(InputError, match=r"limits\.nesting"):
            parse_json(json.dumps(value), Limits(nesting=4))
