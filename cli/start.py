"""The installed command. It settles what signals do before anything slow is imported."""

import os
import signal
import sys

# For these a signal is the usual way to end, so it is no failure.
_SERVICES = ("run", "agent")
_STOPS = (signal.SIGINT, signal.SIGTERM)


def start() -> None:
    command = sys.argv[1] if sys.argv[1:] else None
    interrupt = signal.getsignal(signal.SIGINT)
    # Nothing is open yet, and an exception raised inside an import can surface as another.
    if command in _SERVICES:
        for number in _STOPS:
            signal.signal(number, lambda *_: os._exit(0))
    elif interrupt is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    if command == "run":
        # The configuration is yet to be read, so a reload has nothing to do.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from .main import main

    if command not in _SERVICES:
        signal.signal(signal.SIGINT, interrupt)
        main()
        return
    try:
        main()
    finally:
        # A second signal must not spoil the exit.
        for number in (*_STOPS, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
