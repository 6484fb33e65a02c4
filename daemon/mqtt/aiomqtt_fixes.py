"""Mends aiomqtt 2. Only this module touches its private members and its paho client."""

import asyncio
import socket
import ssl
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any, Self, TypeVar

import aiomqtt

Result = TypeVar("Result")

_MESSAGES_A_TURN = 32
# OpenSSL's X509_V_ERR codes that come from X509_V_FLAG_X509_STRICT, such as 92 for no key usage.
_STRICT_CHECKS = range(80, 95)


class ExplainedError(aiomqtt.MqttError):
    """The broker was reached, and the message says what to do."""


class HungUpError(ExplainedError):
    """The connection ended and the broker gave no reason, as is all it can do in MQTT 3.1.1."""


class Client(aiomqtt.Client):
    """Says why a connection failed, and at once. `announced` are an MQTT 5 broker's properties."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.announced: Any = None
        self._unconfirmed: tuple[str, int, bool] | None = None
        self._received = 0
        self._read_packet = self._client.loop_read
        self._client.loop_read = self._read_waiting_messages

    async def publish(
        self, /, topic: str, payload: Any = None, qos: int = 0, retain: bool = False, **options: Any
    ) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        if self._disconnected.done():
            raise self._loss()
        self._unconfirmed = topic, len(payload or b""), retain
        await super().publish(topic, payload, qos, retain, **options)
        self._unconfirmed = None

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException as error:
            self._shut_socket()
            if getattr(error.__context__, "verify_code", None) in _STRICT_CHECKS:
                raise ExplainedError(_strict_refusal(error.__context__)) from None
            raise

    async def __aexit__(self, *failure: Any) -> None:
        lost = self._disconnected.done()
        try:
            await super().__aexit__(*failure)
        finally:
            self._shut_socket()
        if lost and isinstance(failure[1], aiomqtt.MqttError):
            raise self._loss() from None

    def _on_connect(self, *arguments: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        self.announced = arguments[-1]
        super()._on_connect(*arguments)

    def _on_disconnect(self, *arguments: Any) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        """aiomqtt would wait out its timeout, and then report that."""
        if not self._connected.done():
            self._connected.set_exception(
                HungUpError(
                    "the broker hung up before it accepted us; it may want TLS or a client "
                    "certificate, or keep no retained messages (then set mqtt.retain = false)"
                )
            )
        super()._on_disconnect(*arguments)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt would watch the socket's number a turn later, when it may be closed or reused."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if client.socket() is sock:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)

    async def _wait_for(self, fut: Awaitable[Result], timeout: float | None) -> Result:
        """Stop waiting for an answer once the connection is lost."""
        if fut is self._connected or fut is self._disconnected:
            return await super()._wait_for(fut, timeout)
        answer, seconds = asyncio.ensure_future(fut), self.timeout if timeout is None else timeout
        try:
            await asyncio.wait(
                [answer, self._disconnected], timeout=seconds, return_when=asyncio.FIRST_COMPLETED
            )
            if answer.done():
                return answer.result()
        finally:
            answer.cancel()
        if self._disconnected.done():
            raise self._loss()
        raise aiomqtt.MqttError("Operation timed out")

    def _on_message(self, *arguments: Any, **options: Any) -> None:
        self._received += 1
        super()._on_message(*arguments, **options)

    def _read_waiting_messages(self, max_packets: int = 1) -> Any:
        """It would read one message a turn of the event loop, at several system calls a turn."""
        for _ in range(_MESSAGES_A_TURN):
            before, outcome = self._received, self._read_packet(max_packets)
            if outcome or self._received == before:
                return outcome
        return 0

    def _loss(self) -> HungUpError:
        if self._unconfirmed is None:
            return HungUpError("the connection to the broker was lost")
        topic, size, retained = self._unconfirmed
        return HungUpError(
            f"the connection was lost while sending {size:,} bytes to {topic}; if that repeats, "
            "the broker refuses that topic, that size (set mqtt.max_message_bytes)"
            + (" or retained messages (set mqtt.retain = false)" if retained else "")
        )

    def _shut_socket(self) -> None:
        """aiomqtt leaves the socket open when the broker never answers; each try would leak one."""
        if isinstance(connection := self._client.socket(), socket.socket):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()


def _strict_refusal(error: BaseException | None) -> str:
    assert isinstance(error, ssl.SSLCertVerificationError)
    return (
        f"the broker's certificate fails a strict check that Python makes since 3.13 "
        f"({error.verify_message}); issue the certificates anew, the authority's with "
        "keyUsage=keyCertSign, or set mqtt.strict_certificates = false, which still verifies "
        "the signatures, dates and name"
    )
