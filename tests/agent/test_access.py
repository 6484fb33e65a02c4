"""The shipped ACL, a real broker and the daemon."""

import subprocess
from pathlib import Path

from support.processes import Mosquitto, missing
from support.service import hears, running, until

ACL = Path(__file__).parents[2] / "deploy" / "mosquitto" / "acl"


async def test_an_agent_can_report_only_as_itself(tmp_path, peers):
    if not Mosquitto.program():
        missing("mosquitto")
    passwords = tmp_path / "passwords"
    passwords.touch(0o600)
    passwords.write_text("brinkwatch:secret\ncontroller:secret\na%3A1:secret\n")
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True)

    def report(entity):
        return {"agents": [{"entity": entity, "trusts": {"c": 0}}]}

    with Mosquitto(f"password_file {passwords}\nacl_file {ACL}") as broker:
        controller, agent = (
            peers(
                broker.port,
                prepare=lambda client, user=user: client.username_pw_set(user, "secret"),
            )
            for user in ("controller", "a%3A1")
        )
        async with running(broker.url.replace("//", "//brinkwatch:secret@")) as service:
            await hears(agent, "command", action="resync")
            for topic in ("agents", "agents/b"):
                agent.send(topic, report("b"))
            for topic in ("ack", "ack/b"):
                agent.send(topic, {"id": "1", "accepted": True})
            agent.send("topology", {"links": [["a:1", "b"]]})
            agent.send(None, {"action": "forged"}, topic=f"{agent.root}/out/command")
            agent.send("agents/a%3A1", report("b"))
            agent.send("agents/a%3A1", report("a:1"))

            assert "'a:1' alone" in (await hears(controller, "rejected"))["reason"]
            updates = service.status.counts.updates
            await until(lambda: updates["agents"])
            assert +updates == {"agents": 1}
            assert not controller.heard("command", action="forged")
