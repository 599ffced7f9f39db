"""The simulated bench's physics, against scikit-rf and its stated figures."""

import itertools
import math

import numpy as np
import pytest
import skrf

from sim_backend.chance import Chance, stream
from sim_backend.hands import Hands
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.diode import Diode
from sim_backend.physics.ports import LIGHT, PortSetting
from sim_backend.physics.sources import Channel
from sim_backend.profiles import PROFILES

FREQUENCIES = np.array([0.1e9, 2e9, 7e9, 18e9])
FIGURES = {
    "coupling_db": (15, 15, 15),
    "directivity_db": (25, 25, 20),
    "source_reflection": (0.05, 0.05, 0.15),
    "adapter_loss_db": (0.3, 0.3, 0.5),
    "adapter_vswr": (1.1, 1.1, 1.15),
    "step_error_db": (0.05, 0.05, 0.15),
    "step_error_deg": (0.5, 0.5, 1.5),
    "phase_error_deg": (0, 0.1, 0.3),
    "jitter_deg": (0, 0.02, 0.06),
    "noise_share": (0, 2e-4, 6e-4),
    "noise_floor_w": (0, 1e-10, 10**-9.5),
    "diode_departure_db": (0, 0.3, 1),
    "connection_share": (0, 1e-3, 3.3e-3),
    "connection_deg": (0, 0.1, 0.33),
    "short_position_m": (0, 3e-6, 10e-6),
    "tuner_return": (0, 0.001, 0.003),
    "drift_deg_per_day": (0, 0.5, 1.5),
    "transition_farad": (40e-15, 40e-15, 80e-15),
    "transition_henry": (0, 5e-12, 15e-12),
}


def bench(profile="worst", seed=1):
    return Circuit(PROFILES[profile], seed, (10.0, 20.0))


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


@pytest.mark.parametrize(("column", "name"), list(enumerate(["ideal", "typical", "worst"])))
def test_profiles_keep_their_figures(column, name):
    for key, row in FIGURES.items():
        assert getattr(PROFILES[name], key) == pytest.approx(row[column], rel=1e-9, abs=0), key


def test_port_against_a_scikit_rf_cascade():
    port, stubs = bench().ports[0], (3.0, 6.5, 5.0)
    media = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(FREQUENCIES, unit="Hz"), z0=50)

    def fixed(s):
        return skrf.Network(frequency=media.frequency, s=s * np.ones((4, 1, 1)), z0=50)

    def line(delay, loss):
        s21 = 10 ** (-loss / 20) * np.exp(-2j * np.pi * FREQUENCIES * delay)
        return fixed(s21[:, None, None] * np.array([[0, 1], [1, 0]]))

    def stub(n):
        farad = -1 / (2 * np.pi * 1e9 * (1 / port._stubs[n].admittance(1e9, stubs[n])).imag)
        return media.shunt(media.resistor(0.1) ** media.capacitor(farad) ** media.short())

    m, connection = port._mismatch, 0.998 * np.exp(0.01j)
    passed = math.sqrt(1 - abs(m) ** 2)
    front = skrf.network.cascade_list([
        line(port._adapter[0], 0.25), fixed([[m, passed], [passed, -m.conjugate()]]),
        line(port._adapter[1], 0.25), fixed([[0, connection], [connection, 0]]),
        media.shunt_capacitor(80e-15), media.inductor(15e-12),
    ])  # fmt: skip
    chain = skrf.network.cascade_list([
        fixed([[0, 0], [1, port._generator_reflection]]), line(port._cable, port._cable_loss_db),
        stub(0), line(port._spacings[0], 0.01), stub(1), line(port._spacings[1], 0.01), stub(2),
        line(port._inline, -10 * math.log10(1 - 10**-1.5)), front,
    ])  # fmt: skip
    view = port.view(FREQUENCIES, PortSetting(stubs, 0j, connection, on_strip=True))
    assert view.load == pytest.approx(chain.s[:, 1, 1], abs=1e-6)
    assert view.source == pytest.approx(chain.s[:, 1, 0], abs=1e-6)
    # With a matched device, the bridge sees the front's own reflection and its leak.
    arm = 10 ** (-(15 + port._pad_db) / 20)
    leak = port._leak * np.exp(-2j * np.pi * FREQUENCIES * port._leak_delay)
    alpha = arm * (front.s[:, 0, 0] + leak) / front.s[:, 1, 0]
    assert abs(view.detector[:, 0]) == pytest.approx(abs(alpha))
    assert (abs(leak[0]), abs(m)) == pytest.approx((0.1, 0.15 / 2.15))


def test_a_seed_is_one_bench():
    one, same, other = (bench(seed=n).ports[0].view(FREQUENCIES, PortSetting()) for n in (3, 3, 4))
    for name in vars(one):
        assert np.array_equal(getattr(one, name), getattr(same, name))
        assert not np.allclose(getattr(one, name), getattr(other, name))


def test_a_tuner_changes_load_and_source_but_not_the_bridge():
    port = bench().ports[1]
    home, moved = (port.view(FREQUENCIES[1:], PortSetting(v)) for v in ((0, 0, 0), (5, 2, 6)))
    assert abs(moved.load - home.load).min() > 0.1
    assert abs(moved.source / home.source - 1).min() > 0.1
    assert np.array_equal(moved.detector, home.detector)


@pytest.mark.parametrize("profile", ["typical", "worst"])
def test_three_stubs_reach_into_every_sector_of_30_degrees(profile):
    port, band = bench(profile).ports[1], np.linspace(1.5e9, 4e9, 6)
    settings = itertools.product([0, 3, *np.arange(4, 9.1, 0.5), 10], repeat=3)
    loads = np.array([port.view(band, PortSetting(v, on_strip=True)).load for v in settings])
    sectors = np.floor(np.angle(loads, deg=True) / 30) % 12
    reach = [np.where(sectors == n, abs(loads), 0).max(axis=0) for n in range(12)]
    assert np.min(reach) >= 0.75
    assert abs(loads).max() < 1


def test_drawn_errors_of_the_hands_have_the_stated_size():
    circuit = bench()
    hands, draws = Hands(circuit, 1, 0.0), []
    for _ in range(600):
        hands.connect("short")
        circuit.move_stub(1, 0, 1.0)
        setting, short = circuit.settings[0], circuit.device.small_signal(1e9, circuit.bias)[0, 0]
        error, offset = np.log(setting.connection), np.angle(-short) * LIGHT / (4e9 * np.pi)
        draws.append((error.real, np.degrees(error.imag), offset, setting.tuner_error))
    found = [rms(column) for column in zip(*draws, strict=True)]
    assert found == pytest.approx([3.3e-3, 0.33, 10e-6, 0.003], rel=0.1)


def test_drawn_errors_of_a_channel_have_the_stated_size():
    draws = []
    for seed in range(600):
        channel = Channel(PROFILES["worst"], seed, "probe1", Chance(seed))
        first, again, lower = (channel.wave(level, 0.0) for level in (5, 5, -5))
        angles = np.angle([lower / first, first, again / first], deg=True)
        step_db = 20 * math.log10(abs(lower / first)) + 10
        draws.append((step_db, *angles, math.degrees(channel.drift) * 86400))
    expected = [0.15, 1.5, math.hypot(0.3, 0.06), 0.06 * math.sqrt(2), 1.5]
    assert [rms(column) for column in zip(*draws, strict=True)] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(("name", "departure"), [("ideal", 0), ("typical", 0.3), ("worst", 1)])
def test_diode_leaves_the_square_law_by_the_stated_amount(name, departure):
    diode = Diode(PROFILES[name], stream(1))
    weak, strong = (diode.volts(((1, 0),), [math.sqrt(p)]) / p for p in (1e-12, 1e-4))
    assert 10 * math.log10(weak / strong) == pytest.approx(departure, abs=1e-6)


def test_diode_sees_the_cross_terms_of_two_tones():
    diode = Diode(PROFILES["worst"], stream(1))
    instants = 0.006 + 0.004j * np.exp(2j * np.pi * np.arange(200) / 200)
    mean = np.mean([diode.volts(((1, 0),), [wave]) for wave in instants])
    assert diode.volts(((1, 0), (1, 1)), [0.006, 0.004j]) == pytest.approx(mean, rel=1e-6)
    assert mean < 0.99 * diode.volts(((1, 0),), [math.hypot(0.006, 0.004)])
