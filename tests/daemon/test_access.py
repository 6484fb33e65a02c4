"""TLS, logins, the shipped ACL, and what listens where."""

import shutil
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from brinkwatch.config.daemon import MqttSettings
from brinkwatch.config.load import Config
from brinkwatch.daemon.mqtt.broker import EmbeddedBroker
from brinkwatch.monitor.errors import InputError
from support.daemon import ring
from support.processes import Mosquitto, eventually, free_port, missing

SECRET = "correct-horse"
ACL = Path(__file__).parents[2] / "deploy" / "mosquitto" / "acl"


def run(program, *arguments, **options):
    if not shutil.which(program):
        missing(program)
    subprocess.run([program, *arguments], check=True, capture_output=True, **options)


def as_user(name, password=SECRET):
    return lambda client: client.username_pw_set(name, password)


@pytest.fixture
def guarded(tmp_path):
    passwords = tmp_path / "passwords"
    passwords.touch(0o600)
    for user in ("brinkwatch", "controller", "viewer"):
        run("mosquitto_passwd", "-b", passwords, user, SECRET)
    with Mosquitto(f"password_file {passwords}\nacl_file {ACL}") as broker:
        yield broker


def test_a_refused_login_is_retried_and_no_secret_leaks(guarded, daemons, peers, tmp_path, cli):
    password, recording = tmp_path / "password", tmp_path / "recording"
    password.write_text("wrong-horse\n")
    daemon = daemons(
        mqtt__url=guarded.url.replace("//", "//brinkwatch:spare-horse@"),
        mqtt__password_file=str(password),
        arguments=["--record", recording],
        log_level="debug",
    ).start(until="/-/healthy")
    eventually(lambda: "authorized" in daemon.get("/-/ready")[1], "the refusal")
    shown = [daemon.get("/-/ready")[1]]
    password.write_text(f"{SECRET}\r\n")
    daemon.reaches("mqtt_connected", 1)
    peers(guarded.port, prepare=as_user("controller")).send("topology", ring())
    daemon.assessment(seq=1)

    shown += [daemon.get(path)[1] for path in ("/metrics", "/", "/api/v1/status")]
    assert daemon.stop() == 0
    daemon.configure(mqtt__password=SECRET)
    shown += [cli("config", "--config", daemon.config, *flag).out for flag in ([], ["--json"])]
    daemon.configure(mqtt__url=f"http://user:{SECRET}@host")
    shown += [cli("config", "--config", daemon.config).err, daemon.log, recording.read_text()]
    shown += [file.read_bytes().decode("latin-1") for file in (daemon.folder / "state").iterdir()]
    assert [text for text in shown if "horse" in text] == []


def test_the_shipped_acl_lets_a_viewer_neither_feed_nor_command(guarded, daemons, peers):
    daemon = daemons(guarded, mqtt__username="brinkwatch")
    daemon.environment = {"BRINKWATCH_MQTT__PASSWORD": SECRET}
    controller = peers(guarded.port, prepare=as_user("controller"))
    viewer = peers(guarded.port, prepare=as_user("viewer"))
    daemon.start()
    controller.hears("command", action="resync")
    viewer.send("topology", ring(20, 2))
    viewer.send(None, {"action": "forged"}, topic=f"{viewer.root}/out/command")
    controller.send(None, {"condition": "forged"}, topic=f"{viewer.root}/out/alarm")
    controller.send("topology", ring())
    for peer in (viewer, controller):
        peer.hears("assessment", entities=60)
    assert daemon.metric("updates_total") == 1
    assert not controller.heard("command", action="forged")
    assert not viewer.heard("alarm")
    assert not viewer.heard("command")


def test_tls_is_verified_by_default_and_takes_a_client_certificate(daemons, tmp_path):
    def certificate(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"]
        files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
        run("openssl", "req", "-x509", *key, *files, *options, cwd=tmp_path)

    certificate("ca", "-addext", "keyUsage=keyCertSign")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    certificate("broker", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    certificate("client", *signed)
    settings = (
        f"cafile {tmp_path}/ca.pem\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key\n"
        "require_certificate true\nuse_identity_as_username true"
    )
    trust = {"mqtt__ca_file": f"{tmp_path}/ca.pem"}
    identity = {
        f"mqtt__{kind}_file": f"{tmp_path}/client.{end}"
        for kind, end in (("cert", "pem"), ("key", "key"))
    }
    with Mosquitto(settings) as broker:

        def attempt(host, **keys):
            url = f"mqtts://{host}:{broker.port}"
            daemon = daemons(mqtt__url=url, mqtt__timeout_seconds=2, **keys).start("/-/healthy")
            eventually(lambda: "still connecting" not in daemon.get("/-/ready")[1])
            answer = daemon.get("/-/ready")[1]
            daemon.kill()
            return answer

        assert attempt("127.0.0.1", **trust, **identity) == "ready\n"
        assert "CERTIFICATE_VERIFY_FAILED" in attempt("127.0.0.1", **identity)
        assert "mismatch" in attempt("localhost", **trust, **identity)
        assert "not connected" in attempt("127.0.0.1", **trust)


def test_all_listens_on_loopback_http_only_reads_and_the_embedded_broker_checks_logins(daemons):
    port = free_port()
    login = {"mqtt__username": "operator", "mqtt__password": SECRET}
    daemon = daemons(mqtt__embedded_listen=f":{port}", **login).start()
    processes = [psutil.Process(daemon.process.pid), *daemon.children()]
    sockets = [each for process in processes for each in process.net_connections()]
    listeners = {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}
    # Two more are the broker's own behind its front, one for each version of MQTT.
    inner = listeners - {("127.0.0.1", port), ("127.0.0.1", daemon.port)}
    assert (len(listeners), [host for host, _ in inner]) == (4, ["127.0.0.1"] * 2)
    assert not any(SECRET in " ".join(process.cmdline()) for process in processes)
    for path in ("/metrics", "/api/v1/assessment", "/-/ready"):
        assert {daemon.get(path, method)[0] for method in ("POST", "PUT", "DELETE")} == {405}

    for version in ("311", "5"):
        place = ["-h", "127.0.0.1", "-V", version, "-q", "1", "-t", "test", "-m", "{}"]
        run("mosquitto_pub", *place, "-p", str(port), "-u", "operator", "-P", SECRET)
        for each in (port, *(number for _, number in inner)):
            for wrong in ([], ["-u", "operator", "-P", "guess"]):
                with pytest.raises(subprocess.CalledProcessError):
                    run("mosquitto_pub", *place, "-p", str(each), *wrong)


def test_the_embedded_broker_refuses_another_address_without_a_login():
    config = Config(mqtt=MqttSettings(embedded_listen="0.0.0.0:1883"))
    with pytest.raises(InputError, match="beyond loopback"):
        EmbeddedBroker(config, lambda: None)


def test_a_taken_port_is_a_clear_error(daemons):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        for key in ("http__listen", "mqtt__embedded_listen"):
            daemon = daemons(**{key: address}).launch()
            assert daemon.process.wait(60) == 2
            assert f"error: {key.replace('__', '.')}" in daemon.log
