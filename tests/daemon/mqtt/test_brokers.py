"""Brokers as people run them: with small packets, without retained messages, with MQTT 5."""

import asyncio
import json
import random
import socket
import ssl
import subprocess
from urllib.parse import urlsplit

import pytest
from paho.mqtt import client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from brinkwatch.config.daemon import MqttSettings
from brinkwatch.daemon.mqtt.capabilities import needs_exact_subscriptions
from brinkwatch.daemon.mqtt.client import open_client
from brinkwatch.formats.messages import KINDS
from support.daemon import ring
from support.processes import Mosquitto
from support.service import hears, running, until

OPEN = "allow_anonymous true\nset_tcp_nodelay true\n"


@pytest.fixture
def publish(cli, tmp_path, monkeypatch):
    """`brinkwatch publish` of a topology whose ids do not compress."""
    generator = random.Random(0)
    names = [generator.randbytes(40).hex() for _ in range(100)]
    path = tmp_path / "topology.json"
    path.write_text(json.dumps({"links": [[names[i - 1], names[i]] for i in range(100)]}))

    def run(broker, *flags):
        monkeypatch.setenv("BRINKWATCH_MQTT__URL", broker.url)
        return asyncio.to_thread(cli, "publish", path, *flags)

    return run


async def test_a_topology_passes_a_broker_with_small_packets_and_is_retained_whole(publish, peers):
    with Mosquitto(OPEN + "max_packet_size 2000") as broker:
        peers(broker.port).send("topology", ring(5, 1), retain=True)
        assert (await publish(broker, "--retain")).code == 0
        async with running(broker.url) as service:
            assessment = await until(lambda: service.status.assessment)
            assert (assessment.entities, assessment.links) == (100, 100)
            assert not service.status.counts.rejected


async def test_outputs_are_shortened_to_the_size_that_the_broker_announces(peers):
    partitions = {f"p{number}": {"fss": 0.5, "d0": 1, "dwpr": 0.5} for number in range(80)}
    with Mosquitto(OPEN + "max_packet_size 8000") as broker:
        peer = peers(broker.port)
        async with running(broker.url, partitions=partitions) as service:
            await service.connected()
            peer.send("topology", ring(12, 2))
            assessment = await hears(peer, "assessment")
            assert assessment["shortened"] == {"partitions": 80}
            assert 0 < len(assessment["partitions"]) < 80
            assert assessment["tei"] == service.status.assessment.tei


async def test_a_broker_that_hides_its_limit_is_named_as_the_cause(publish, monkeypatch):
    # What the broker announces in MQTT 5 goes unheard, as with one that speaks only 3.1.1.
    monkeypatch.setattr("aiomqtt.ProtocolVersion", type("Old", (), {"V5": None}))
    with Mosquitto(OPEN + "max_packet_size 2000") as broker:
        result = await publish(broker)
        assert (result.code, "Traceback" in result.err, "up, and" in result.err) == (1, 0, 0)
        assert "bytes to brinkwatch/default/in/topology" in result.err
        assert "mqtt.max_message_bytes" in result.err
        monkeypatch.setenv("BRINKWATCH_MQTT__MAX_MESSAGE_BYTES", "1500")
        assert (await publish(broker)).code == 0


async def test_a_broker_without_retained_messages_works_with_no_setting(publish, peers):
    with Mosquitto(OPEN + "retain_available false") as broker:
        peer = peers(broker.port)
        async with running(broker.url):
            await hears(peer, "status", online=True)
            refused = await publish(broker, "--retain")
            assert (refused.code, "keeps no retained messages" in refused.err) == (2, True)
            assert "warning" not in (await publish(broker)).err
            await hears(peer, "assessment", entities=100)
        await hears(peer, "status", online=False)


async def test_a_broker_without_acknowledgements_is_named_as_the_cause():
    with Mosquitto(OPEN + "max_qos 0") as broker:
        async with running(broker.url) as service:
            await until(lambda: "only QoS 0" in (service.status.connection_error or ""))


@pytest.mark.parametrize(
    ("host", "exact"),
    [
        ("a1b2-ats.iot.eu-west-1.amazonaws.com", True),
        ("a1b2.ats.iot.cn-north-1.amazonaws.com.cn", True),
        ("ec2-1-2-3-4.eu-west-1.compute.amazonaws.com", False),
    ],
)
def test_aws_iot_is_known_by_its_name(host, exact):
    assert needs_exact_subscriptions(MqttSettings(url=f"mqtts://{host}")) is exact


async def test_exact_subscriptions_name_each_input_and_miss_none(tmp_path, peers, publish):
    log = tmp_path / "log"
    with Mosquitto(
        OPEN + f"max_packet_size 4000\nlog_type subscribe\nlog_dest file {log}"
    ) as broker:
        peer = peers(broker.port)
        peer.send("topology", ring(12, 2), retain=True)
        async with running(broker.url, mqtt={"exact_subscriptions": True}) as service:
            await hears(peer, "assessment", entities=12)
            await publish(broker)
            await hears(peer, "assessment", entities=100)
            assert service.status.counts.updates["topology"] == 2
    filters = {line.split()[-1].removeprefix(f"{peer.root}/in/") for line in log.open()}
    assert set(KINDS) <= filters
    assert "#" not in filters


async def test_the_embedded_broker_serves_mqtt_5_and_refuses_older_versions_by_name(peers):
    def properties(kind, **values):
        made = Properties(kind)
        for name, value in values.items():
            setattr(made, name, value)
        return made

    async with running(None) as service:
        await service.connected()
        port = urlsplit(service.mqtt.url).port
        old, heard = peers(port), []
        new = paho.Client(paho.CallbackAPIVersion.VERSION2, "new", protocol=paho.MQTTv5)
        will = properties(PacketTypes.WILLMESSAGE, ContentType="application/json")
        new.will_set(f"{old.root}/in/knobs", '{"beta": 0.11}', properties=will)
        new.on_message = lambda *arguments: heard.append(json.loads(arguments[-1].payload))
        new.connect("127.0.0.1", port)
        new.subscribe(f"{old.root}/out/assessment")
        labelled = properties(PacketTypes.PUBLISH, ContentType="application/json", TopicAlias=1)
        new.publish(f"{old.root}/in/topology", json.dumps(ring(12, 2)), 1, properties=labelled)
        new.publish("", json.dumps(ring(14, 2)), 0, properties=labelled)
        await until(lambda: new.loop(0) or any(each["entities"] == 14 for each in heard))
        assert heard[-1]["entities"] == 14
        new.socket().shutdown(socket.SHUT_RDWR)
        await hears(old, "assessment", beta=0.11)
        assert service.status.counts.connection_failures == 0

        command = ["mosquitto_pub", "-V", "31", "-h", "127.0.0.1", "-p", str(port), "-t", "a", "-n"]
        assert "protocol version" in subprocess.run(command, capture_output=True, text=True).stderr


async def test_an_authority_without_key_usage_is_named_and_has_a_narrow_remedy(
    tmp_path, monkeypatch
):
    def certificate(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        command = ["openssl", "req", "-x509", *key, *files, *options]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    def as_since_python_3_13(*arguments, usual=ssl.create_default_context, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    async def outcome(host, authority="ca", **keys):
        mqtt = {"ca_file": tmp_path / f"{authority}.pem", **keys}
        async with running(f"mqtts://{host}:{broker.port}", mqtt=mqtt) as service:
            return await until(lambda: service.status.connected or service.status.connection_error)

    monkeypatch.setattr(ssl, "create_default_context", as_since_python_3_13)
    files = f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/own.pem\nkeyfile {tmp_path}/own.key"
    certificate("ca")
    certificate("other")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate("own", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    with Mosquitto(OPEN + files) as broker:
        refusal = await outcome("127.0.0.1")
        assert "key usage" in refusal
        assert "mqtt.strict_certificates = false" in refusal
        assert await outcome("127.0.0.1", strict_certificates=False) is True
        assert "mismatch" in await outcome("localhost", strict_certificates=False)
        assert "VERIFY_FAILED" in await outcome("127.0.0.1", "other", strict_certificates=False)


async def test_a_connection_lost_just_after_a_write_was_queued_troubles_no_one(mosquitto):
    troubles = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: troubles.append(context))
    async with open_client(MqttSettings(url=mosquitto.url), "test") as client:
        mosquitto.stop()
        client._client.publish("topic")
        client._client.loop_read()
        await asyncio.sleep(0.01)
    assert troubles == []
