"""Host time for one recorded command sequence: our link, a bare socket, PyMeasure and QCoDeS.

python -m benchmarks.host_time [--messages 500] [--rounds 15]

The sequence is what a simulated measurement sends to the synthesizer. A responder in another
process answers each query at once with the recorded reply. It is replayed in two forms: joined,
as our drivers send it, and split into a write and a query, as most scripts would send it.
"""

import argparse
import contextlib
import multiprocessing
import os
import socket
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import NamedTuple

from drivers.link import Link
from drivers.transports import Endpoint

HOST = "127.0.0.1"
IDENTITY = "Maker,Responder,1,1.0"
STALLED = 0.01
"""Seconds an exchange. A contestant that is this slow is waiting on Nagle, and drops out."""


class Exchange(NamedTuple):
    write: str
    query: str
    reply: str


Player = Callable[[Exchange], str]


def record(count: int) -> list[tuple[str, str]]:
    """Consecutive messages and their replies, from the middle of a measurement."""
    import simalyzer

    seen = []
    with tempfile.TemporaryDirectory() as folder, simalyzer.open_bench("sim", seed=1) as bench:
        os.environ["SIMALYZER_HOME"] = folder
        assert bench.simulation
        cal = simalyzer.calibrate(bench, "2GHz", tuners=False, report=False)
        twin = bench.simulation.backend.instruments["synthesizer"]
        receive = twin.receive

        def listen(message: str) -> str:
            seen.append((message, receive(message)))
            return seen[-1][1]

        twin.receive = listen
        drive = f"-20dBm:0dBm:{2 + count // 50}"
        simalyzer.measure(bench, cal=cal, dut="fet", drive=drive, out=f"{folder}/run", report=False)
    start = max(len(seen) - count, 0) // 2
    return [(message, reply.strip()) for message, reply in seen[start : start + count]]


def split(message: str, reply: str) -> Exchange:
    """The commands before the first query go as a write of their own."""
    write = message.partition("?")[0].rpartition(";")[0]
    return Exchange(write, message.removeprefix(write).lstrip(";"), reply)


def respond(pipe: Connection, exchanges: list[Exchange]) -> None:
    """Answers by the text of a write and its query together, however they were sent."""
    replies = {f"{e.write};{e.query}".lstrip(";").encode(): e.reply for e in exchanges}
    replies[b"*IDN?"] = IDENTITY

    def serve(connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        parts = []
        with connection, contextlib.suppress(OSError):
            for line in connection.makefile("rb"):
                parts.append(line.strip())
                if b"?" in line:
                    connection.sendall(replies[b";".join(parts)].encode() + b"\n")
                    parts.clear()

    with socket.create_server((HOST, 0)) as listener:
        pipe.send(listener.getsockname()[1])
        while True:
            threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()


def player(write: Callable[[str], object], ask: Callable[[str], str]) -> Player:
    def play(exchange: Exchange) -> str:
        if exchange.write:
            write(exchange.write)
        return ask(exchange.query)

    return play


def bare(stack: contextlib.ExitStack, port: int) -> Player:
    """With Nagle off, and a timeout as every other contestant has."""
    connection = stack.enter_context(socket.create_connection((HOST, port), timeout=5))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(message: str) -> None:
        connection.sendall(message.encode() + b"\n")

    def ask(message: str) -> str:
        connection.sendall(message.encode() + b"\n")
        reply = connection.recv(4096)
        while not reply.endswith(b"\n"):
            reply += connection.recv(4096)
        return reply.decode().strip()

    return player(write, ask)


def ours(stack: contextlib.ExitStack, address: str) -> Player:
    """A link has no bare write: a command goes out joined to the query that confirms it."""
    link = stack.enter_context(contextlib.closing(Link("responder", Endpoint(address))))
    link.open()
    return lambda e: link.ask(f"{e.write};{e.query}" if e.write else e.query)[0]


def peer(stack: contextlib.ExitStack, name: str, address: str, nagle: bool) -> Player:
    if name == "PyMeasure":
        from pymeasure.adapters import VISAAdapter
        from pymeasure.instruments import Instrument

        ends = {"read_termination": "\n", "write_termination": "\n"}
        adapter = VISAAdapter(address, visa_library="@py", **ends)
        stack.callback(adapter.close)
        instrument, resource = Instrument(adapter, name, includeSCPI=False), adapter.connection
    else:
        from qcodes.instrument import VisaInstrument

        instrument = VisaInstrument(
            f"nagle_{nagle}", address, terminator="\n", device_clear=False, visalib="@py"
        )
        stack.callback(instrument.close)
        resource = instrument.visa_handle
    if not nagle:
        connection = resource.visalib.sessions[resource.session].interface
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return player(instrument.write, instrument.ask)


def race(players: dict[str, Player], exchanges: list[Exchange], rounds: int) -> dict[str, tuple]:
    """Median seconds an exchange, elapsed and of CPU. All take turns, 20 exchanges at a time."""
    laps: dict[str, list[tuple[float, float]]] = {name: [] for name in players}
    stretches = [exchanges[start : start + 20] for start in range(0, len(exchanges), 20)]
    for number, stretch in enumerate(stretches * rounds):
        names = list(players)
        for name in names[number % len(names) :] + names[: number % len(names)]:
            if number >= 5 and min(elapsed for elapsed, _ in laps[name][:5]) > STALLED:
                continue
            play, began, used = players[name], time.perf_counter(), time.thread_time()
            replies = [play(exchange) for exchange in stretch]
            spent = time.perf_counter() - began, time.thread_time() - used
            assert replies == [exchange.reply for exchange in stretch], name
            laps[name].append((spent[0] / len(stretch), spent[1] / len(stretch)))
    return {
        name: tuple(map(statistics.median, zip(*lap, strict=True))) for name, lap in laps.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=500)
    parser.add_argument("--rounds", type=int, default=15)
    options = parser.parse_args()
    recorded = record(options.messages)
    last_reply = dict(recorded)
    joined = [Exchange("", message, last_reply[message]) for message, _ in recorded]
    apart = [split(exchange.query, exchange.reply) for exchange in joined]
    context = multiprocessing.get_context("spawn")
    near, far = context.Pipe()
    responder = context.Process(target=respond, args=(far, joined), daemon=True)
    responder.start()
    with contextlib.ExitStack() as stack:
        stack.callback(responder.terminate)
        port = near.recv()
        address = f"TCPIP::{HOST}::{port}::SOCKET"
        players = {"bare socket": bare(stack, port), "simalyzer": ours(stack, address)}
        for name in ("PyMeasure", "QCoDeS"):
            players[name] = peer(stack, name, address, nagle=True)
            players[f"{name}, Nagle off"] = peer(stack, name, address, nagle=False)
        print(f"{len(recorded)} exchanges, {sum(bool(e.write) for e in apart)} with commands.\n")
        print("| Form | Through | µs an exchange | Of which CPU | Times the bare socket |")
        print("|---|---|---|---|---|")
        for form, exchanges in (("joined", joined), ("write, then query", apart)):
            times = race(players, exchanges, options.rounds)
            for name, (elapsed, used) in times.items():
                ratio = elapsed / times["bare socket"][0]
                print(f"| {form} | {name} | {1e6 * elapsed:.1f} | {1e6 * used:.1f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
