"""The passive flaws of ``real``, against scikit-rf and circuit algebra."""

import cmath
import math
from contextlib import closing
from dataclasses import fields, replace

import numpy as np
import pytest
import skrf

from bench.settings.bench import BenchConfig
from bench.settings.tolerances import DRIVER_DRIFT
from sim_backend.hands import Hands
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import LIGHT, Echo, PortSetting
from sim_backend.physics.standards import Standards
from sim_backend.profiles import FLAWS, IDEAL, REAL, TYPICAL, with_flaw
from sim_backend.simulator import Simulator

BAND = np.array([1e9, 2e9, 6e9])
AXIS = skrf.Frequency.from_f(BAND, unit="Hz")
NOISE = ("analyzer_linearity", "noise_path_drift", "temperature")
FIGURES = {
    "launch_s": 60e-12,
    "launch_loss_db": 0.08,
    "transition_skew_farad": 10e-15,
    "calibrator_reflection": 10 ** (-35 / 20),
    "through_m": 0.024,
    "through_loss_db": 0.05,
    "short_zero_m": 0.5e-3,
    "short_loss_db": 0.03,
    "short_loss_db_per_m": 0.15,
    "short_scale": 1e-4,
    "short_excess_ohm": 0.1,
    "connection_reflection": 10 ** (-55 / 20),
    "sensor_reflection": 0.05,
    "sensor_zero_w": 20e-9,
    "source_reflection": 0.1,
    "generator_off_reflection": 0.05,
    "generator_range_reflection": 0.02,
    "fine_step_db": 0.02,
    "fine_step_deg": 0.2,
    "range_step_db": 0.1,
    "range_step_deg": 2,
    "phase_ripple_db": 0.01,
    "pulse_shift_db": 0.1,
    "pulse_shift_deg": 1,
    "off_leak": 10**-4.5,
    "pulse_leak": 1e-4,
    "crosstalk": 10**-4.5,
    "harmonic": 0.01,
    "combiner_leak": 0.1,
    "wander_deg": 0.05,
    "wander_db": 0.001,
    "cycle_deg": 0.2,
    "cycle_db": 0.005,
    "exponential_diode": True,
    "video_s": 2e-6,
    "meter_offset_v": 10e-6,
    "meter_wander_v": 0.1e-6,
    "noise_floor_w": 0.15e-6 / 500,
    "backlash": 0.002,
    "supply_error": 1,
    "inherits": True,
}


def differences(profile):
    return {
        field.name: getattr(profile, field.name)
        for field in fields(profile)
        if getattr(profile, field.name) != getattr(TYPICAL, field.name)
        and field.name not in ("name", "fixture_method", "noise")
    }


def air(ohm=50, db_per_metre=0.0):
    gamma = db_per_metre * math.log(10) / 20 + 2j * np.pi * BAND / LIGHT
    return skrf.media.DefinedGammaZ0(AXIS, z0_port=50, z0=ohm, gamma=gamma)


def s_of(device):
    return np.array([device.small_signal(frequency, None) for frequency in BAND])


def table_of(profile, seed=1):
    with closing(Simulator(profile, seed)) as simulator:
        return simulator.bench_table()


def test_real_keeps_its_figures():
    assert differences(REAL) == pytest.approx(FIGURES, rel=1e-9, abs=0)
    assert {field for names in FLAWS.values() for field in names} >= set(FIGURES)


@pytest.mark.parametrize("name", FLAWS)
def test_a_flaw_can_be_had_alone_at_any_size(name):
    assert set(differences(with_flaw(name, 5))) == set(FLAWS[name])
    for field in set(FLAWS[name]) - {"exponential_diode", "inherits"}:
        assert getattr(with_flaw(name, 5), field) == 5 * getattr(REAL, field)
    BenchConfig.from_table(table_of(with_flaw(name, 5)), name)


def test_an_unknown_flaw_is_refused():
    with pytest.raises(ValueError, match="Use launch, "):
        with_flaw("lunch")


@pytest.mark.parametrize(("index", "farad"), [(0, 40e-15), (1, 50e-15)])
def test_joint_launch_and_shunt(index, farad):
    port, joint = Circuit(REAL, 1, (10.0, 20.0)).ports[index], 0.01 - 0.02j
    bare = port.view(BAND, PortSetting())
    behind = np.zeros((3, 2, 2), complex)
    behind[:, 1, 0], behind[:, 1, 1] = bare.source, bare.load
    passed, length = math.sqrt(1 - abs(joint) ** 2), 60e-12 * LIGHT
    step = np.tile([[joint, passed], [passed, -joint.conjugate()]], (3, 1, 1))
    chain = skrf.network.cascade_list([
        skrf.Network(frequency=AXIS, s=behind), skrf.Network(frequency=AXIS, s=step),
        air(50, 0.08 / length).line(length, "m"), air().shunt_capacitor(farad),
        air().inductor(5e-12),
    ])  # fmt: skip
    view = port.view(BAND, PortSetting(on_strip=True, joint=joint))
    assert view.load == pytest.approx(chain.s[:, 1, 1], abs=1e-6)
    assert view.source == pytest.approx(chain.s[:, 1, 0], abs=1e-6)


def test_through_calibrator_sensor_and_empty_fixture():
    kit = Standards(replace(REAL, open_farad=20e-15), 1)
    line = air(50, 0.05 / 0.024).line(0.024, "m")
    assert s_of(kit.through()) == pytest.approx(line.s, abs=1e-7)
    load = s_of(kit.calibrator(2, 50.0))[:, 1, 1]
    assert abs(load) == pytest.approx(10 ** (-35 / 20))
    assert abs(np.angle(load[1] / load[0])) > 0.1
    assert abs(s_of(kit.sensor(1))[:, 0, 0]) == pytest.approx(0.05)
    contact = air().capacitor(20e-15) ** air().short()
    assert s_of(kit.empty_fixture())[:, 1, 1] == pytest.approx(contact.s[:, 0, 0], abs=1e-7)


@pytest.mark.parametrize("port", [1, 2])
def test_sliding_short(port):
    kit, root = Standards(REAL, 2), np.sqrt(BAND / 1e9)
    assert (abs(kit.short_zero), abs(kit.short_scale - 1)) == pytest.approx((0.5e-3, 1e-4))
    length = kit.short_zero + kit.short_scale * 0.1
    line = air(50.1, (0.15 + 0.015 / length) * root).line(length, "m")
    found = s_of(kit.sliding_short(port, 0.1))[:, port - 1, port - 1]
    assert found == pytest.approx((line ** air().short()).s[:, 0, 0], abs=1e-7)


def test_each_joint_reflects_anew():
    circuit = Circuit(REAL, 1, (10.0, 20.0))
    hands, joints = Hands(circuit, 1, 0.0), []
    for _ in range(300):
        hands.connect("through")
        joints.append([side.joint for side in circuit.settings])
    sizes = np.sqrt(np.mean(np.abs(joints) ** 2, axis=0))
    assert sizes == pytest.approx([10 ** (-55 / 20), 0], rel=0.1)
    hands.connect("line")
    assert all(side.joint for side in circuit.settings)


def test_a_change_behind_a_tuner_moves_the_load_by_the_square_of_the_path():
    port, echo = Circuit(IDEAL, 1, (10.0, 20.0)).ports[0], Echo(1e-6j, 0.2e-9)
    before = port.view(BAND, PortSetting((3, 6, 5)))
    after = port.view(BAND, PortSetting((3, 6, 5), generator=(echo,)))
    change = echo.reflection * np.exp(-2j * np.pi * BAND * echo.delay)
    assert after.load - before.load == pytest.approx(before.source**2 * change, rel=1e-4)
    assert np.array_equal(after.detector, before.detector)


def test_the_way_back_through_the_bridge_is_reciprocal():
    port = Circuit(REAL, 1, (10.0, 20.0)).ports[0]
    setting = PortSetting((3, 6, 5), 0.001j, cmath.rect(0.99, 0.1), True, joint=0.01j)
    view = port.view(BAND, setting)
    outwards = view.detector[:, 0] * view.load + view.detector[:, 1]
    assert [port.backwards(f, setting)[0] for f in BAND] == pytest.approx(outwards, rel=1e-9)


def test_a_stub_has_dead_travel():
    circuit, positions = Circuit(REAL, 1, (10.0, 20.0)), []
    for volts in (5.0, 4.99, 4.0, 4.01, 5.0, 6.0, 5.0, 0.0):
        circuit.move_stub(1, 0, volts)
        positions.append(circuit.settings[0].stubs[0])
    assert positions == pytest.approx([4.98, 4.98, 4.0, 4.0, 4.98, 5.98, 5.0, 0.0])


@pytest.mark.parametrize("seed", range(5))
def test_the_file_of_real_states_only_what_data_sheets_would(seed):
    table = table_of("real", seed)
    config = BenchConfig.from_table(table, "real")
    assert config.fixture.method == "two-line-reflect"
    assert 0 < abs(config.fixture.transition_length / (60e-12 * LIGHT) - 1) <= 0.1
    assert 0 < abs(config.standards.through_length - 0.024) <= 0.05e-3
    assert (config.standards.through_loss, config.standards.calibrator_return_loss) == (0.05, 35)
    assert config.tolerances.detector_floor == pytest.approx(-65.23, abs=0.01)
    unstated = set(type(config.tolerances).model_fields) - set(table["tolerances"])
    assert unstated == {
        *("phase_wander", "level_wander", "phase_cycle", "level_cycle", *DRIVER_DRIFT),
        *("short_impedance", "through_length", "supply_readback", "supply_offset", *NOISE),
    }
    assert "backlash" not in table["port1"]["tuner"]


def test_a_file_states_that_a_flaw_is_absent():
    table = table_of("typical")
    config = BenchConfig.from_table(table, "typical")
    assert {*table["tolerances"], *DRIVER_DRIFT, *NOISE} == set(
        type(config.tolerances).model_fields
    )
    assert config.fixture.transition_length == config.standards.through_length == 0
    assert config.port2.tuner.backlash == config.tolerances.phase_wander == 0
    assert config.standards.calibrator_return_loss == 100


def test_an_old_file_states_nothing_new():
    table = table_of(replace(REAL, states_standards=False, backlash=0.0))
    assert table["version"] == 1
    assert not {"fixture", "standards"} & set(table)
    assert not {"connection_reflection", "open_capacitance"} & set(table["tolerances"])
    assert set(table["port1"]["tuner"]) == {"instrument", "channels"}
    BenchConfig.from_table(table, "old")
