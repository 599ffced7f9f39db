"""The doctor's checks of the wiring and the noise. All rest on powers, and none on phase."""

from statistics import fmean, stdev

from bench.formats import units
from bench.receiver import REFERENCE_TOLERANCE_DB
from bench.records.readings import Scale
from bench.settings.bench import PORTS
from drivers.errors import InstrumentError, LinkError
from procedures.doctor.findings import PROBES, REFERENCES, Channel, Examination
from rfmath.decibels import db, dbm

SIGMAS = 6.0
NOISE_SAMPLES, NOISE_MARGIN = 40, 1.6
"""A detector that just meets its tolerance exceeds the margin less than once in a million."""
MISWIRED = 1e-3
"""Of a reference's power, at the other diode. Smaller leaks are found by their beat."""
LOCK_IN_TOLERANCE_DB = 1.0
MONITOR_LOSS_DB = 50.0
"""The most from probe 1 to the power sensor. The bench file does not state its coupler."""
ABOVE_DARK = 10.0
STUB_TRAVEL = (0.25, 0.4, 0.55, 0.7, 0.85, 1.0)
STUB_MOVED, STUB_ENOUGH = 0.004, 0.1
"""Changes of |Γ|². A stub goes no further than it must, so that the tuner still passes a wave."""
SPAN, RESOLUTION = 1e6, 10e3


def dark(exam: Examination) -> None:
    exam.emit({})
    for port in PORTS:
        exam.station.detectors[port].expect(exam.config.port(port).full_scale_volts)
        samples = [exam.read(port) for _ in range(NOISE_SAMPLES)]
        exam.zeros[port], exam.dark_noise[port] = fmean(samples), stdev(samples)
        _noise(exam, f"detector {port} is quiet in the dark", port, samples, 0.0)


def references(exam: Examination) -> None:
    for port, channel in REFERENCES.items():
        exam.light(channel)
        own, other = exam.read(port, 2), exam.read(3 - port, 2)
        stray = MISWIRED * exam.nominal(channel, 3 - port) + SIGMAS * _floor(exam, 3 - port)
        if exam.judge(
            f"{channel} lights diode {port} only",
            _is_nominal(exam, channel, own) and abs(other) <= stray,
            f"{_against_nominal(exam, channel, own)}; other diode {_level(exam, 3 - port, other)}",
            f"Check {channel.field} and port{port}.detector against the cables, then "
            f"port{port}.reference_loss and responsivity (with its sign)",
        ):
            exam.lit[channel] = own
        if exam.can_try(check := f"detector {port} is quiet when lit", channel):
            _noise(exam, check, port, [exam.read(port) for _ in range(NOISE_SAMPLES)], own)


def probes(exam: Examination) -> None:
    for port, channel in PROBES.items():
        exam.light(channel)
        far = channel.diode
        passed, echo = exam.read(far, 2), exam.read(port, 2)
        if exam.judge(
            f"{channel} reaches bridge {far}",
            _is_nominal(exam, channel, passed) and _reflection(exam, channel, echo, passed) < 1,
            f"{_against_nominal(exam, channel, passed)}; own diode {_level(exam, port, echo)}",
            f"Check the through, {channel.field} against the cables, port{port}.probe_loss, and "
            f"port{far}.coupling, pad and responsivity",
        ):
            exam.lit[channel] = passed
    _monitor(exam)


def lock_ins(exam: Examination) -> None:
    """Each source in turn is chopped, since each has a pulse input of its own."""
    for port in exam.station.lock_ins:
        for channel in (REFERENCES[port], PROBES[3 - port]):
            check = f"lock-in {port} sees the chop of {channel}"
            if exam.can_try(check, channel):
                exam.judge(
                    check,
                    *_chopped(exam, channel),
                    f"Check port{port}.lock_in, its cable from diode {port}, and that lock-in 1's "
                    f"sync output reaches lock-in 2 and the pulse input of {channel}, not inverted",
                )


def stubs(exam: Examination) -> None:
    """With the through in, a probe's echo over what passes tells of the far tuner alone."""
    if not exam.can_try("each stub moves its own tuner", *PROBES.values()):
        return
    station, homes = exam.station, {port: exam.station.home(port) for port in PORTS}
    strongest, monitored = dict.fromkeys(PORTS, 0.0), 0.0
    for port in PORTS:
        wires = exam.config.port(port).tuner
        for stub, output in enumerate(wires.channels):
            station.move_tuners(homes[1], homes[2])
            before, change = _tuners(exam), dict.fromkeys(PORTS, 0.0)
            for share in STUB_TRAVEL:
                volts = [share * wires.max_volts * (n == stub) for n in range(len(homes[port]))]
                station.move_tuners(*(volts if n == port else homes[n] for n in PORTS))
                for n, reflection in _tuners(exam).items():
                    change[n] = max(change[n], abs(reflection - before[n]))
                    strongest[n] = max(strongest[n], reflection)
                if max(change.values()) > STUB_ENOUGH:
                    break
            exam.light(PROBES[2])
            monitored = max(monitored, station.power_meter.read(exam.frequency))
            own, other = change[port], change[3 - port]
            if exam.judge(
                f"stub {stub + 1} moves tuner {port} only",
                own > _least(exam, port) and other < max(_least(exam, 3 - port), own / 5),
                f"|Γ|² changes by {own:.3f}; the other tuner's by {other:.3f}",
                f"Check that output {output} of {wires.instrument} goes to tuner {port}, and that "
                "the stub is free. A stub does little at a low frequency",
            ):
                exam.stub_shares[port, stub] = share
    station.move_tuners(homes[1], homes[2])
    for port, channel in PROBES.items():
        exam.judge(
            f"{channel} reaches its own bridge",
            strongest[3 - port] > _least(exam, 3 - port),
            f"tuner {3 - port} returns up to {strongest[3 - port]:.1%} of it",
            f"Check that bridge {port} couples the wave that leaves the device, and that a stub "
            f"of tuner {3 - port} moves",
        )
    _power_meter(exam, PROBES[2], monitored, 20.0)


def _monitor(exam: Examination) -> None:
    channel, frequency, analyzer = PROBES[1], exam.frequency, exam.station.analyzer
    if not exam.can_try(f"{channel} reaches the power meter", channel):
        return
    exam.light(channel)
    _power_meter(exam, channel, exam.station.power_meter.read(frequency))
    if analyzer:
        sweep = (frequency - SPAN / 2, frequency + SPAN / 2, RESOLUTION)
        noise = analyzer.peak(*sweep)
        exam.light(channel)
        peak = analyzer.peak(*sweep)
        exam.judge(
            f"{channel} reaches the analyzer",
            peak.level > noise.level + db(ABOVE_DARK)
            and abs(peak.frequency - frequency) <= 2 * RESOLUTION,
            f"{peak.level:.1f} dBm at {units.hertz(peak.frequency)}; dark {noise.level:.1f} dBm",
            "Check its cable from the coupler behind tuner 2, and its 10 MHz reference",
        )


def _power_meter(exam: Examination, channel: Channel, power: float, weaker_db: float = 0.0) -> None:
    """Leaves the RF off. Probe 2 comes back to the sensor only as an echo, so is weaker."""
    exam.emit({})
    unlit = abs(exam.station.power_meter.read(exam.frequency))
    loss = exam.tone(channel).level - dbm(power)
    exam.judge(
        f"{channel} reaches the power meter",
        power > ABOVE_DARK * unlit and loss < MONITOR_LOSS_DB + weaker_db,
        f"{dbm(power):.1f} dBm, {loss:.1f} dB below the generator" if power > 0 else "nothing",
        "Put the sensor on the coupler behind tuner 2, facing the wave from the device",
    )


def _chopped(exam: Examination, channel: Channel) -> tuple[bool, str]:
    """The height of the chopped volts must be the continuous volts."""
    station, port = exam.station, channel.diode
    lock_in, full_scale = station.lock_ins[port], exam.config.port(port).full_scale_volts
    exam.light(channel)
    continuous = exam.read(port) * full_scale
    exam.light(channel, pulsed=True)
    station.clock.sleep(lock_in.settling_time)
    try:
        lock_in.expect(4 * continuous)
        ratio = lock_in.read() / continuous
    except LinkError:
        raise
    except InstrumentError as error:  # unlocked or overloaded, which is the wiring's doing
        return False, str(error)
    sign = ", the wrong sign" if ratio < -0.1 else ""
    return abs(db(ratio)) <= LOCK_IN_TOLERANCE_DB, f"{ratio:.3f} of the continuous volts{sign}"


def _tuners(exam: Examination) -> dict[int, float]:
    """Roughly each tuner's |Γ|²."""
    found = {}
    for port, channel in PROBES.items():
        exam.light(channel)
        found[3 - port] = _reflection(exam, channel, exam.read(port), exam.read(3 - port))
    return found


def _reflection(exam: Examination, probe: Channel, echo: float, passed: float) -> float:
    passed = max(passed, _floor(exam, probe.diode)) / exam.nominal(probe, probe.diode)
    return echo / exam.nominal(probe, probe.port) / passed


def _least(exam: Examination, tuner: int) -> float:
    """The smallest change of a tuner's |Γ|² that counts."""
    port = 3 - tuner
    return STUB_MOVED + SIGMAS * _floor(exam, port) / exam.nominal(PROBES[port], port)


def _noise(exam: Examination, check: str, port: int, samples: list[float], level: float) -> None:
    allowed, noise = Scale(exam.config, port, modulated=False).noise(level), stdev(samples)
    top = exam.config.port(port).detector_max
    if level:
        seen = f"{noise / level:.3%} rms; the tolerances give {allowed / level:.3%}"
    else:
        found = f"{top + db(noise):.1f} dBm rms" if noise else "no noise"
        seen = f"{found}; the tolerances give {top + db(allowed):.1f} dBm"
    exam.judge(
        check,
        noise <= NOISE_MARGIN * allowed,
        seen,
        "Look for a ground loop or a loose cable, or raise "
        f"tolerances.{'detector_noise' if level else 'detector_floor'}",
    )


def _floor(exam: Examination, port: int) -> float:
    """Never less than what was seen, so that a noisy detector is not taken for a wrong wire."""
    return max(Scale(exam.config, port, modulated=False).floor, exam.dark_noise[port])


def _is_nominal(exam: Examination, channel: Channel, share: float) -> bool:
    return abs(db(share / exam.nominal(channel, channel.diode))) <= REFERENCE_TOLERANCE_DB


def _against_nominal(exam: Examination, channel: Channel, share: float) -> str:
    diode = channel.diode
    nominal = exam.config.port(diode).detector_max + db(exam.nominal(channel, diode))
    return f"{_level(exam, diode, share)}, for {nominal:.1f} dBm"


def _level(exam: Examination, diode: int, share: float) -> str:
    if abs(share) <= max(SIGMAS * _floor(exam, diode), 1e-8):
        return "dark"
    level = f"{exam.config.port(diode).detector_max + db(abs(share)):.1f} dBm"
    return level if share > 0 else f"{level} with the wrong sign"
