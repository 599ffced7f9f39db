"""The through as any two-port, and what real generators and fixtures need, by circuit algebra."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from rfmath import combiner, fixture_errors, fixtures, generators, phase_stepping, sliding_short
from rfmath import through as through_math
from rfmath.generators import Measured
from rfmath.transitions import Transition
from rfmath.tuner import overshoot
from rfmath.waves import Bridge, Side

rngs = st.integers(0, 2**32).map(np.random.default_rng)
BAND = skrf.Frequency(1.5, 6, 4, "GHz")
AIR = skrf.media.DefinedGammaZ0(BAND, z0=50, gamma=2j * np.pi * BAND.f / sliding_short.LIGHT)


def phasors(rng, *sizes):
    return np.array(sizes) * 1j ** rng.uniform(0, 4, len(sizes))


def detected(bridges, through, loads, sources):
    s = np.array([[through.r11, through.r21], [through.r21, through.r22]])
    a = np.linalg.solve(np.eye(2) - np.diag(loads) @ s, sources)
    return tuple(bridge.alpha * a[n] + bridge.beta * (s @ a)[n] for n, bridge in enumerate(bridges))


def bridges_of(rng):
    return tuple(Bridge(*phasors(rng, 0.03, 0.5)) for _ in range(2))


@given(rngs)
def test_any_through_gives_both_sides_and_back(rng):
    bridges, through = bridges_of(rng), Transition(*phasors(rng, 0.1, 0.9, 0.05))
    loads, sources = phasors(rng, 0.8, 0.6), phasors(rng, 0.5, 0.7)
    readings = [detected(bridges, through, loads, sources * on) for on in np.eye(2)]
    sides = through_math.solve_through(bridges, readings, through)
    assert [side.load for side in sides] == pytest.approx(loads)
    assert [side.source for side in sides] == pytest.approx(sources)
    for driven in (0, 1):
        assert through_math.predicted(bridges, through, sides, driven) == pytest.approx(
            readings[driven]
        )
    far = through_math.far_load(bridges[0], sides[0], through, readings[0][0])
    assert far == pytest.approx(loads[1])


def known_loads(rng, bridges, through, noise=0.0):
    home, known = phasors(rng, 0.1, 0.1), []
    for port in (0, 1):
        for load in (home[port], *phasors(rng, 0.85) * np.array([1, 1j])):
            loads = home.copy()
            loads[port] = load + noise * complex(*rng.normal(size=2)) / 2**0.5
            readings = detected(bridges, through, loads, np.eye(2)[1 - port])
            known.append(through_math.KnownLoad(port, load, readings))
    return known


@given(rngs)
def test_known_loads_give_a_new_joint_and_a_turned_reference(rng):
    then, bridges = Transition(0j, *phasors(rng, 1), 0j), bridges_of(rng)
    r11, r22, passed, turn = phasors(rng, 0.01, 0.01, 0.02, 0.1)
    now = Transition(r11, then.r21 * (1 + passed), r22)
    known = known_loads(rng, through_math.scaled(bridges, (1, 1 + turn)), now)
    found = through_math.tie(bridges, then, known, 1e-5, [0.3] * 4)
    assert (*vars(found.through).values(), found.ratio) == pytest.approx(
        (*vars(now).values(), 1 + turn), abs=1e-6
    )
    assert found.misfit < 1e-6


def test_a_tie_states_its_own_scatter():
    rng, misses = np.random.default_rng(1), []
    for _ in range(150):
        bridges = bridges_of(rng)
        known = known_loads(rng, bridges, through_math.BUTTED, 0.002)
        found = through_math.tie(bridges, through_math.BUTTED, known, 0.002, [0.3] * 4)
        misses.append(abs(found.ratio - 1) / np.linalg.norm(found.factor[3]))
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(1, abs=0.12)


@given(rngs)
def test_a_generators_change_at_home_gives_that_at_any_setting(rng):
    def side(farads, reflection):
        tuner = (
            AIR.shunt_capacitor(farads[0]) ** AIR.line(20, "mm") ** AIR.shunt_capacitor(farads[1])
        )
        front = AIR.attenuator(-0.45) ** AIR.line(90, "mm")
        (s11, _), (s21, s22) = (AIR.attenuator(-0.5) ** tuner**front).s[0]
        return Side(
            s22 + s21**2 * reflection / (1 - s11 * reflection), s21 / (1 - s11 * reflection)
        )

    before, step = phasors(rng, 0.1, 0.05)
    farads, home = rng.uniform(0.5e-12, 3e-12, 2), (3e-14, 3e-14)
    was, now = side(home, before), side(home, before + step)
    found = generators.changed_side(side(farads, before), was, now.load - was.load)
    true = side(farads, before + step)
    assert found.load == pytest.approx(true.load, abs=1e-4)
    assert found.source * now.source / was.source == pytest.approx(true.source, rel=1e-3)


def test_a_level_between_two_that_were_read():
    table = {0.0: Measured(1, 0.001), 1.0: Measured(1.02, 0.001), 10.0: Measured(1.02, 0.001)}
    assert generators.between(table, 1.0, 0.01) == table[1.0]
    assert generators.between(table, 0.5, 0.01) == pytest.approx((1.01, 0.01), rel=0.01)
    assert generators.between(table, 5.0, 0.01).noise == pytest.approx(0.02, rel=0.01)
    assert generators.between(table, 19.0, 0.01) == pytest.approx((1.02, 0.03), rel=0.01)


@given(rngs)
def test_a_rippling_reference_does_not_pass_for_a_wave(rng):
    (wave, ripple), phases = phasors(rng, 0.01, 0.005), np.radians([0, 90, 180, 270])
    factors = phase_stepping.ripple_factor(phases, ripple)
    powers = abs(wave + np.sqrt(factors) * np.exp(1j * phases)) ** 2
    assert abs(phase_stepping.fit_sinusoid(phases, powers).swing - wave) > 0.004
    flat = phase_stepping.without_ripple(powers, factors, abs(wave) ** 2, 1.0)
    assert phase_stepping.fit_sinusoid(phases, flat).swing == pytest.approx(wave)


@given(rngs)
def test_leaking_references_are_put_right(rng):
    """The waves that the detector arms' own small reflections would give."""
    answers, leaks = phasors(rng, 0.8, 0.05, 10, 0.5).reshape(2, 2), phasors(rng, 0.003, 0.001)
    references, returned = phasors(rng, 1, 3), answers * leaks
    readings = answers[:, 0] * references / (references + returned @ references)
    found = combiner.as_calibrated(readings, np.array([references] * 2), returned, False)
    assert found == pytest.approx(answers @ (np.array([1, 0]) - leaks * found))


@given(rngs)
def test_the_empty_fixture_gives_each_launch(rng):
    ohm, lengths = rng.uniform(40, 60), rng.uniform(15, 22, 2)
    halves = [
        AIR.line(length, "mm")
        ** AIR.attenuator(-0.1)
        ** AIR.shunt_capacitor(rng.uniform(2e-14, 1e-13))
        for length in lengths
    ]
    loaded = [(half ** AIR.load((ohm - 50) / (ohm + 50))).s[:, 0, 0] for half in halves]
    lines = fixtures.launches(
        loaded, [(half ** AIR.open()).s[:, 0, 0] for half in halves], 50 / ohm
    )
    found = fixtures.launched(BAND.f, loaded, lines, 50 / ohm, ohm)
    for half in halves:
        half.renormalize([50, ohm])
    for one, half in zip((found.left, found.right), halves, strict=True):
        assert one[:, [0, 1], [0, 1]] == pytest.approx(half.s[:, [0, 1], [0, 1]], abs=1e-6)
    both = halves[0].s[:, 1, 0] * halves[1].s[:, 1, 0]
    assert found.left[:, 1, 0] * found.right[:, 1, 0] == pytest.approx(both, abs=1e-6)


def test_a_fixtures_errors_are_those_of_solving_it_with_bad_joints():
    """A joint at one line alone; and one that stays for the device, which the method absorbs."""
    half = AIR.line(18, "mm") ** AIR.shunt_capacitor(5e-14)
    lengths, short = (0.005, 0.023), (half ** AIR.line(2.5, "mm") ** AIR.short()).s[:, 0, 0]
    lines = [half ** AIR.line(length, "m") ** half.flipped() for length in lengths]
    reflect = fixtures.two_port(short, 0 * short, 0 * short, short)

    def solve(measured):
        ends = measured[2][:, 0, 0], measured[2][:, 1, 1]
        return fixtures.two_lines(
            BAND.f, list(zip(measured, lengths, strict=False)), ends, "short", 50, 1.0
        )

    errors = fixture_errors.FixtureErrors(solve, [lines[0].s, lines[1].s, reflect])
    errors.of_adapter("alone", fixture_errors.Adapter(0.002, 0, -0.002), [0], 1)
    errors.of_adapter("always", fixture_errors.Adapter(0.002, 0, -0.002), [0])
    joint = skrf.Network(frequency=BAND, s=np.tile([[0.002, 1], [1, -0.002]], (4, 1, 1)))
    wrong, right = solve([lines[0].s, (joint ** lines[1]).s, reflect]).left, errors.fixture.left
    factors = errors.factors()
    assert np.linalg.norm(factors["alone"][:, :2], axis=(1, 2)) == pytest.approx(
        abs((wrong - right)[:, 0, 0] / right[:, 1, 0] ** 2), rel=0.02
    )
    assert np.abs(factors["always"]).max() < 1e-7


def test_a_lossy_short_with_a_wrong_scale_is_fitted():
    band, true = [2e9, 4e9, 6e9], sliding_short.AirLine(0.06, 4e-4)
    offsets = sliding_short.choose_offsets(np.array(band), 0.3, 8)
    port, scatter = sliding_short.OnePort(0.05j, 0.1, 2j), np.full(3, 1e-5)
    for line in (true, sliding_short.AirLine()):
        reflections = [
            -np.exp(
                -2
                * offsets
                * (1 + line.stretch)
                * (line.loss * (f / 1e9) ** 0.5 + 2j * np.pi * f / sliding_short.LIGHT)
            )
            for f in band
        ]
        found = sliding_short.fit_air_line(
            band, offsets, port.reading(np.array(reflections)), scatter
        )
        assert (found.loss, found.stretch) == pytest.approx((line.loss, line.stretch), rel=0.02)


def test_only_a_stub_on_its_way_down_overshoots():
    assert overshoot((1, 5, 5), (2, 4, 0.05), 0.1) == (2, 3.9, 0)
    assert overshoot(None, (2, 0), 0.1) == (1.9, 0)
