"""A real daemon process, and a real MQTT client to talk to it."""

import json
import os
import socket
import subprocess
import sys
import threading
import urllib.error
import urllib.request
from pathlib import Path

import psutil
from paho.mqtt import client as paho
from prometheus_client.parser import text_string_to_metric_families

from .processes import eventually, free_port

BRINKWATCH = [sys.executable, "-P", "-m", "brinkwatch.cli"]


def ring(size=60, reach=8, **fields):
    """A ring lattice as an `in/topology` payload; by default the paper's graph."""
    links = [[f"n{i}", f"n{(i + k) % size}"] for i in range(size) for k in range(1, reach + 1)]
    return {"seq": 1, "links": links, **fields}


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Daemon:
    """`brinkwatch run`, configured by keys such as `policy__hold_seconds=1`."""

    def __init__(self, folder, arguments=(), program=BRINKWATCH, **keys):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.config = self.folder / "config.toml"
        self.command = [*program, "run", "--config", self.config, *arguments]
        self.environment = {}
        self.process = None
        self.keys = {
            "http__listen": f"127.0.0.1:{self.port}",
            "state__dir": str(self.folder / "state"),
            "twin__enabled": False,
            "strike__entities": 0,
            "policy__plan": False,
            "policy__retune_interval_seconds": 0,
            "mqtt__reconnect_max_seconds": 0.5,
        }
        self.configure(**keys)

    def configure(self, **keys):
        self.keys |= keys
        lines = [
            f"{key.replace('__', '.')} = {json.dumps(value)}"
            for key, value in self.keys.items()
            if value is not None
        ]
        self.config.write_text("\n".join(lines))

    def launch(self):
        with (self.folder / "log").open("ab") as log:
            environment = os.environ | self.environment
            self.process = subprocess.Popen(self.command, stderr=log, stdout=log, env=environment)
        return self

    def start(self, until="/-/ready"):
        self.launch()
        eventually(lambda: self.process.poll() is not None or self.get(until)[0] == 200, until)
        assert self.process.poll() is None, self.log
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def logged(self, event):
        lines = [json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def get(self, path, method="GET"):
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}{path}", method=method)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(request, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def samples(self):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [sample for family in families for sample in family.samples]

    def metric(self, name, **labels):
        """The sum of the matching series; None if there are none."""
        values = [
            sample.value
            for sample in self.samples()
            if sample.name == f"brinkwatch_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def reaches(self, name, value, **labels):
        eventually(lambda: self.metric(name, **labels) == value, f"{name} {labels} = {value}")

    def assessment(self, **fields):
        """Wait for an assessment with these fields."""

        def matching():
            status, body = self.get("/api/v1/assessment")
            content = json.loads(body) if status == 200 else {}
            return content if fields.items() <= content.items() else None

        return eventually(matching, f"an assessment with {fields}")


class Peer:
    """Plays the controller: sends to `in/`, and keeps all that it hears on `out/`."""

    def __init__(self, port, network="default", prepare=None, session=""):
        self.root = f"brinkwatch/{network}"
        self.messages = []
        self.on_command = None
        self.subscribed = threading.Event()
        self.client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, session, clean_session=not session
        )
        client.on_connect = self._subscribe
        client.on_subscribe = lambda *_: self.subscribed.set()
        client.on_message = self._hear
        client.reconnect_delay_set(0.05, 0.05)
        if prepare:
            prepare(client)
        client.connect("127.0.0.1", port)
        client.loop_start()
        assert self.subscribed.wait(30)

    def _subscribe(self, client, *_):
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.subscribe(f"{self.root}/out/#", qos=1)

    def _hear(self, _client, _data, message):
        topic, content = message.topic.rpartition("/")[2], json.loads(message.payload)
        self.messages.append((topic, content))
        if topic == "command" and self.on_command:
            self.on_command(content)

    def send(self, kind, content, retain=False, wait=True, topic=None):
        payload = content if isinstance(content, bytes) else json.dumps(content)
        sent = self.client.publish(topic or f"{self.root}/in/{kind}", payload, 1, retain)
        if wait:
            sent.wait_for_publish(30)

    def heard(self, on, **fields):
        return [
            content
            for topic, content in list(self.messages)
            if topic == on and fields.items() <= content.items()
        ]

    def hears(self, on, count=1, **fields):
        """Wait for the `count`-th message on `out/<on>` with these fields."""
        what = f"{count} × {on} {fields}"
        return eventually(lambda: self.heard(on, **fields)[count - 1 :], what)[0]

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
