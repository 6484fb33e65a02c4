"""`[[sources]]`, and its short form."""

import tomllib

import pytest

from brinkwatch.config.load import Config, load_config
from brinkwatch.config.render import as_toml
from brinkwatch.config.sources import by_name, short_form
from brinkwatch.monitor.errors import InputError


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "config.toml").write_text(text)
        return load_config(tmp_path / "config.toml")

    return from_text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("every_seconds = 5", "sources.2: expected exactly one of url, file, command and topic"),
        ('url = "http://a"\nfile = "b"', "sources.2: expected exactly one"),
        ('url = "ftp://a"', "sources.2.url: expected http://"),
        ('command = "birdc show ospf state"', "sources.2.command: expected a list"),
        ('command = ["curl", "|", "jq"]', "no shell runs it"),
        ('file = "a"\nevery_second = 5', "did you mean sources.2.every_seconds"),
        ('file = "a"\nevery_seconds = 0', "sources.2.every_seconds: input should be greater"),
        ('file = "a"\nverify = false', "verify is only for a source with a url"),
        ('url = "http://a"\npassword = "p"', "a password needs a username"),
        ('file = "a"\nformat = "edglist"', "sources.2.format: expected one of"),
        ('topic = "a/#/b"', "not an MQTT topic filter"),
        ('file = "b"\nname = "first"', "two sources are called 'first'"),
    ],
)
def test_a_mistake_names_its_source_and_key(load, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(f'[[sources]]\nname = "first"\nfile = "a"\n[[sources]]\n{keys}')


def test_secrets_show_nowhere(load):
    config = load("""
        [[sources]]
        url = "https://user:hunter2@map/links?api_key=hunter2&target-nf-type=SMF"
        switches_url = "https://hunter2@map/devices"
        username = "user"
        password = "hunter2"
        headers = {Authorization = "Bearer hunter2"}
        [[sources]]
        command = ["curl", "-u", "user:hunter2", "--password=hunter2", "http://u:hunter2@map"]
    """)
    text = as_toml(config, commented=False)
    for shown in (text, config.model_dump_json(), repr(config), str(list(by_name(config.sources)))):
        assert "hunter2" not in shown
    url = tomllib.loads(text)["sources"][0]["url"]
    assert url == "https://user:***@map/links?api_key=***&target-nf-type=SMF"


def test_what_is_printed_loads_again_and_the_defaults_take_a_source(load):
    source = '\n[[sources]]\ncommand = ["ssh", "r1", "birdc \\"x\\""]\nevery_seconds = 2.5\n'
    config = load(as_toml(Config(), commented=True) + source + source)
    assert load(as_toml(config, commented=False)).sources == config.sources
    assert list(by_name(config.sources)) == ["ssh", "ssh #2"]


def test_the_short_form_tells_a_url_a_file_and_a_command_apart(tmp_path):
    data, script = tmp_path / "my map.json", tmp_path / "ask"
    data.write_text("{}")
    script.write_text("#!/bin/sh\n")
    for path in (data, script):
        path.chmod(0o755)
    assert short_form("HTTP://map/a?b=c d", 3).every_seconds == 3
    assert short_form(str(data)).file == data
    assert short_form(str(script)).command == (str(script),)
    assert short_form("echo -c 'show ip'").command == ("echo", "-c", "show ip")
    for text, cause in [("no-such.json", "no URL, file or program"), ("echo a | cat", "no shell")]:
        with pytest.raises(InputError, match=cause):
            short_form(text)
