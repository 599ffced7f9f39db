"""The closing of a Windows console, with the test in Windows' place."""

import threading
import time

import pytest

from drivers import console, interrupts


@pytest.fixture
def handlers(monkeypatch):
    installed = []

    def install(handler):
        installed.append(handler)
        return installed.clear

    monkeypatch.setattr(console, "_install", install)
    yield installed
    console.closing.clear()


def test_windows_is_held_off_until_the_job_has_ended(handlers):
    order = []

    def close_console():
        order.append(("handled", handlers[0](2)))

    def job():
        windows.start()
        for _ in range(400):
            time.sleep(0.01)

    windows = threading.Thread(target=close_console)
    with interrupts.guarded():
        with pytest.raises(KeyboardInterrupt):
            job()
        assert console.closing.is_set()
        order.append("made safe")
    windows.join()
    assert order == ["made safe", ("handled", True)]
    assert not handlers


def test_ctrl_c_is_left_to_python(handlers):
    with interrupts.guarded():
        assert handlers[0](0) is False
    assert not console.closing.is_set()
