"""From an outage to a person's webhook, through Apprise."""

import pytest

from brinkwatch.monitor.errors import InputError
from support.daemon import ring
from support.processes import eventually, free_port
from support.service import running
from support.webhook import Webhook

TOWN = ring(20, 3) | {"gateways": ["n0", "n10"], "names": {"n0": "town\nhall"}}


def test_one_message_opens_and_one_ends_despite_failures_and_a_kill(mosquitto, daemons, peer):
    with Webhook(status=503) as hook:
        dead = f"json://127.0.0.1:{free_port()}/another-secret"
        urls = [dead, f"json://user:s3cret@127.0.0.1:{hook.port}/t0ken"]
        daemon = daemons(mosquitto, notify__urls=urls, policy__watch_only=True).start()
        peer.send("topology", TOWN)
        daemon.assessment(served=20)
        peer.send("links", {"leave": ["n0"]})
        incident = peer.hears("alarm", condition="lost")["incident"]
        eventually(lambda: len(hook.refused) > 1, "a second try")
        daemon.reaches("notification_urls_failing", 2)
        shown = daemon.get("/")[1] + daemon.get("/metrics")[1] + daemon.get("/api/v1/status")[1]
        daemon.kill()
        stored = b"".join(file.read_bytes() for file in daemon.folder.rglob("state.sqlite*"))

        hook.status = 200
        daemon.start()
        peer.send("topology", TOWN)
        eventually(lambda: len(hook.received) == 2, "both messages")
        daemon.reaches("notifications_total", 2, outcome="sent")

    opened, ended = hook.received
    assert (opened["type"], ended["type"]) == ("failure", "success")
    assert opened["title"].startswith("brinkwatch default: lost")
    first, remedy, last = opened["message"].splitlines()
    assert first.startswith("The gateway town hall is down. 19 entities are served")
    assert (remedy, last) == ("Restore town hall.", f"Incident {incident}")
    assert ended["message"].endswith(last)
    assert b"town hall is down" in stored
    for secret in ("s3cret", "t0ken", "another-secret"):
        assert secret not in shown + daemon.log + stored.decode("latin-1")


async def test_a_url_that_is_not_understood_stops_the_start_and_stays_masked(mosquitto):
    with pytest.raises(InputError, match=r"URL 1, nosuch://\*+$"):
        async with running(mosquitto.url, notify={"urls": ["nosuch://s3cret@host"]}):
            pass


def test_the_configuration_is_printed_without_secrets(cli, monkeypatch):
    monkeypatch.setenv("BRINKWATCH_NOTIFY__URLS", '["tgram://s3cret/chat"]')
    printed = cli("config").out
    assert ('urls = ["tgram://**********"]' in printed, "s3cret" in printed) == (True, False)
