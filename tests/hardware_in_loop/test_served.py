"""Commands against a simulator in another process, through nothing but the bench file."""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import threading
import tomllib

import numpy as np
import pytest
import skrf

import simalyzer
from tests.support import COMMAND, process, write_two_port

pty = pytest.importorskip("pty", reason="this system has no pseudo-terminals")

S = np.array([[0.5j, 0.05], [-3 + 1j, 0.3 - 0.2j]])


@contextlib.contextmanager
def serial_port_to(address):
    """A real pty whose far end is one of the simulator's serial instruments."""
    import tty

    master, slave = pty.openpty()
    tty.setraw(slave)
    host, port = address.removeprefix("socket://").split(":")
    stop, carried = threading.Event(), []
    with socket.create_connection((host, int(port))) as far:

        def pump():
            while not stop.is_set():
                for ready in select.select([master, far], [], [], 0.05)[0]:
                    if ready is far:
                        os.write(master, far.recv(4096))
                    else:
                        carried.append(os.read(master, 4096))
                        far.sendall(carried[-1])

        thread = threading.Thread(target=pump)
        thread.start()
        try:
            yield os.ttyname(slave), carried
        finally:
            stop.set()
            thread.join()
            os.close(master)
            os.close(slave)


def test_calibrate_and_measure_with_a_lock_in_on_a_pty(serve):
    bench = serve("--bench", "sim:typical", "--seed", "7")
    address = tomllib.loads(bench.read_text())["instruments"]["lock_in2"]["address"]
    dut = write_two_port("dut.s2p", S)
    with serial_port_to(address) as (device, carried):
        bench.write_text(bench.read_text().replace(address, device))
        calibrated = process(
            "calibrate", "--bench", bench, "--freq", "2GHz", "--no-tuners", "--json"
        )
        measured = process(
            "measure", "--bench", bench, "--dut", dut, "--load", "5V,7V,2V", "--json"
        )
    assert (calibrated.returncode, measured.returncode) == (0, 0), measured.stderr
    answer = json.loads(measured.stdout)
    assert answer["calibration"] == json.loads(calibrated.stdout)["path"]
    assert b"OUTP? 1" in b"".join(carried)
    assert simalyzer.s_error(skrf.Network(f"{answer['path']}/result.s2p").s[0], S).max() < 0.02


def read_until(master, *endings):
    text = ""
    while not any(ending in text for ending in endings):
        assert select.select([master], [], [], 60)[0], text
        text += os.read(master, 65536).decode(errors="replace")
    return text


def test_an_operator_at_a_terminal(serve):
    bench = serve("--bench", "sim:ideal", "--prompts")
    master, slave = pty.openpty()
    command = [*COMMAND, "calibrate", "--bench", str(bench), "--freq", "2GHz", "--no-tuners"]
    terminal = {"stdin": slave, "stdout": slave, "stderr": slave}
    with subprocess.Popen(command, **terminal, env=os.environ | {"TERM": "xterm"}) as job:
        screens = []
        while "Saved in" not in (text := read_until(master, "press Enter: ", "Saved in")):
            screens.append(text)
            os.write(master, b"\n\n")  # the second press must confirm nothing
        assert job.wait(30) == 0
    os.close(master)
    os.close(slave)
    assert len(screens) == 16
    assert "RF and bias are off. Connect the sliding short to port 1" in screens[0]
    assert "Slide the short on port 1 to" in screens[1]
    assert "Put the power sensor back" in screens[14]
    assert " left " in screens[1]


def test_with_no_terminal_nothing_waits_for_a_key(serve):
    result = process("calibrate", "--bench", serve("--prompts"), "--freq", "2GHz")
    assert result.returncode == 2
    assert "Connect the sliding short" in result.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_from_outside_leaves_the_bench_safe(number, cal):
    with simalyzer.Simulation("ideal", 1) as simulation:
        bench, circuit = simulation.write_bench_file("bench.toml"), simulation.backend.circuit
        arguments = ["--bench", bench, "--cal", cal.path, "--dut", "fet", "--out", "run", "--json"]
        job = subprocess.Popen([*COMMAND, "measure", *map(str, arguments)], stdout=subprocess.PIPE)
        sent = []

        def strike(start, end):
            if circuit.bias.drain and circuit.emissions["probe1"] and not sent:
                sent.append(job.send_signal(number))

        circuit.timeline.watchers.append(strike)
        output, _ = job.communicate(timeout=60)
        assert job.returncode == json.loads(output)["exit_code"] == 130
        assert not circuit.is_live
        assert not simulation.overstress


def test_a_server_that_has_gone_is_an_instrument_fault():
    with simalyzer.Simulation() as simulation:
        bench = simulation.write_bench_file("bench.toml")
    result = process("calibrate", "--bench", bench, "--freq", "2GHz")
    assert result.returncode == 3
    assert result.stderr.count("\n") == 1
