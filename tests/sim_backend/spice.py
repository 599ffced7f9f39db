"""A device file's transistor as an ngspice circuit. It shares no code with the simulator."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

Z0 = 50.0
PORTS = ("in", "out")

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


@dataclass(frozen=True)
class Termination:
    """A resistor and an inductor in series, with a capacitor across the port."""

    R_ohm: float = Z0
    L_nH: float = 0.0
    C_pF: float = 0.0

    @classmethod
    def reflecting(cls, reflection, frequency):
        z, omega = Z0 * (1 + reflection) / (1 - reflection), 2 * np.pi * frequency
        if z.imag >= 0:
            return cls(z.real, L_nH=1e9 * z.imag / omega)
        return cls(1 / (1 / z).real, C_pF=1e12 * (1 / z).imag / omega)

    def series(self, frequency):
        return self.R_ohm + 2j * np.pi * frequency * self.L_nH * 1e-9

    def reflection(self, frequency):
        y = Z0 * (1 / self.series(frequency) + 2j * np.pi * frequency * self.C_pF * 1e-12)
        return (1 - y) / (1 + y)

    def emf(self, wave, frequency):
        """The peak voltage behind the resistor that sends this wave, in √W, into a match."""
        return wave * np.sqrt(8 / Z0) * self.series(frequency) / (1 + self.reflection(frequency))


MATCHED = (Termination(), Termination())


def loads(sides):
    """Two terminations, as the simulator takes them."""
    return lambda frequencies: np.stack([side.reflection(frequencies) for side in sides], axis=1)


@dataclass(frozen=True)
class Waveforms:
    """Voltages at, and currents into, the ports: a row for each time, a column for each port."""

    time: np.ndarray
    volts: np.ndarray
    amps: np.ndarray

    def coefficients(self, frequency, harmonic):
        """Two-sided Fourier coefficients of the voltages and currents over the last period."""
        time = self.time[-1] - np.arange(4096) / 4096 / frequency
        turn = np.exp(-2j * np.pi * harmonic * frequency * time)
        return tuple(
            np.array([np.mean(np.interp(time, self.time, port) * turn) for port in signal.T])
            for signal in (self.volts, self.amps)
        )

    def waves(self, frequency, harmonic=1):
        """``a`` and ``b`` of both ports, in √W."""
        volts, amps = self.coefficients(frequency, harmonic)
        return (volts + Z0 * amps) / np.sqrt(2 * Z0), (volts - Z0 * amps) / np.sqrt(2 * Z0)


def small_signal(table, bias, frequencies):
    """S-matrices from an AC analysis, shape (n, 2, 2)."""
    columns = []
    for driven in range(2):
        sources = [f"DC 0 AC {2 * (port == driven)}" for port in range(2)]
        circuit = netlist(table, bias, MATCHED, sources, "1")
        commands = ["set appendwrite"]
        for frequency in frequencies:
            commands += [f"ac lin 1 {frequency} {frequency}", "wrdata result v(in) v(out)"]
        rows = run(circuit, commands)
        columns.append(rows[:, 1::2] + 1j * rows[:, 2::2] - np.eye(2)[driven])
    return np.stack(columns, axis=-1)


def noise_figure(table, bias, frequency, source):
    """In dB, at 27 °C. The bipolar's noise is ngspice's own, and the FET's that of a resistor."""
    circuit = netlist(table, bias, (source, MATCHED[1]), ["DC 0 AC 1", "DC 0"], "1")
    if table["model"] == "fet":
        volts = run(circuit, ["op", "wrdata result v(g,s) v(d,s)"])[0, 1:]
        gm, gds = (
            (_channel(table, *(volts + step)) - _channel(table, *(volts - step))) / 2e-6
            for step in 1e-6 * np.eye(2)
        )
        circuit += [f"Rhiss hiss 0 {2 / 3 * gm + gds}", "Ghiss d s hiss 0 1"]
    circuit = [f"{line} noisy=0" if line.startswith("Rt") else line for line in circuit]
    analysis = f"noise v(out) Vsourcein lin 2 {frequency} {frequency + 1}"
    volts = run(circuit, [analysis, "setplot noise1", "wrdata result inoise_spectrum"])[0, 1]
    return 10 * np.log10(1 + volts**2 / (4 * 1.380649e-23 * 290 * source.R_ohm))


def transient(table, bias, frequency, wave, sides=MATCHED, periods=160, steps=160):
    """From the DC state, with the source wave ``wave`` (√W, a cosine's phase) on port 1.

    The chokes start at 60 periods times 1 Ω and grow a thousandfold, so the bias settles early and
    the tees end up ideal. With ``wave=0`` a small step disturbs the circuit instead.
    """
    period = 1 / frequency
    emf = sides[0].emf(wave, frequency)
    if wave:  # a sine that starts late has any phase, without a jump
        delay = period * (1 + (-np.angle(emf) / (2 * np.pi) - 0.25) % 1)
        source = f"SIN(0 {abs(emf)} {frequency} {delay})"
    else:
        source = f"PULSE(0 1m {period} {period / 10} {period / 10} {period / 3} 1)"
    inverse_henry = f"{frequency / 60}*exp(-7*time/{periods * period})"
    circuit = netlist(table, bias, sides, [f"DC 0 {source}", "DC 0"], inverse_henry)
    step = period / steps
    rows = run(
        circuit,
        [f"tran {step} {periods * period} 0 {step}", "wrdata result v(in) v(out) i(Vin) i(Vout)"],
    )
    assert rows[-1, 0] == pytest.approx(periods * period, rel=1e-6, abs=0), "ngspice stopped early"
    return Waveforms(rows[:, 0], rows[:, 1:3], rows[:, 3:5])


def amplifier(table, folder, name, frequency, dbm, periods=160, steps=120):
    """The dBm in a 50 ohm load, with the transistor between the netlists that `match` wrote."""
    circuit = _transistor(table)
    for side in ("input", "output"):
        circuit += (Path(folder) / f"{name}-{side}.cir").read_text("ascii").splitlines()
    circuit += [
        ".options reltol=1e-4 abstol=1e-8",
        f"Vdrive emf 0 DC 0 SIN(0 {np.sqrt(8e-3 * Z0 * 10 ** (dbm / 10))} {frequency})",
        *(f"Rsource emf near {Z0}", f"X1 near in {name}_input"),
        *(f"X2 out far {name}_output", f"Rload far 0 {Z0}"),
    ]
    step, end = 1 / frequency / steps, periods / frequency
    rows = run(circuit, [f"tran {step} {end} 0 {step}", "wrdata result v(far)"])
    assert rows[-1, 0] == pytest.approx(end, rel=1e-6, abs=0), "ngspice stopped early"
    (volts,), _ = Waveforms(rows[:, 0], rows[:, 1:], rows[:, 1:]).coefficients(frequency, 1)
    return 10 * np.log10(2e3 * abs(volts) ** 2 / Z0)


def _transistor(table):
    lines = ["* transistor", ".options reltol=1e-5 temp=27 tnom=27"]
    lines += {"fet": _fet, "bipolar": _bipolar}[table["model"]](table)
    for number, branch in enumerate(table["package"]):
        lines += _series(f"p{number}", **branch)
    return lines


def netlist(table, bias, sides, sources, inverse_henry):
    lines = _transistor(table)
    for port, volts, side, source in zip(
        PORTS, (bias.gate, bias.drain), sides, sources, strict=True
    ):
        # The termination returns to the supply, so it needs no blocking capacitor.
        lines += [
            f"Vsupply{port} supply{port} 0 {volts}",
            f"Vsource{port} emf{port} supply{port} {source}",
            *_series(f"t{port}", (f"emf{port}", f"tee{port}"), side.R_ohm, side.L_nH),
            f"Cshunt{port} tee{port} 0 {side.C_pF}p",
            f"V{port} tee{port} {port} 0",
            # The choke, with 0.01 Ω: its current in amperes is the voltage on 1 nF.
            f"Bflux{port} 0 choke{port} I=1e-9*({inverse_henry})"
            f"*(v(supply{port},tee{port})-0.01*v(choke{port}))",
            f"Cflux{port} choke{port} 0 1n",
            f"Gchoke{port} 0 tee{port} choke{port} 0 1",
        ]
    return lines


def run(circuit, commands):
    """The rows that the commands write to the file ``result``."""
    control = [".control", "set wr_singlescale", "set numdgt=14", *commands, "quit", ".endc"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "circuit").write_text("\n".join([*circuit, *control, ".end", ""]), "ascii")
        done = subprocess.run(
            ["ngspice", "-n", "-b", "circuit"],
            cwd=folder,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert (folder / "result").exists(), done.stdout + done.stderr
        return np.loadtxt(folder / "result", ndmin=2)


def _series(name, nodes, R_ohm=1e-3, L_nH=0.0, C_pF=None):
    parts = [part for part in (("R", R_ohm, ""), ("L", L_nH, "n"), ("C", C_pF, "p")) if part[1]]
    joints = [nodes[0], *(f"{name}_{k}" for k in range(1, len(parts))), nodes[1]]
    return [
        f"{kind}{name} {joints[k]} {joints[k + 1]} {value}{unit}"
        for k, (kind, value, unit) in enumerate(parts)
    ]


def _channel(p, gate, drain):
    opened = 1 + np.tanh(p["gate_slope_per_V"] * (gate - p["peak_voltage_V"]))
    saturated = (1 + p["output_slope_per_V"] * drain) * np.tanh(p["knee_per_V"] * drain)
    return 1e-3 * p["peak_current_mA"] * opened * saturated


def _fet(p):
    """The heat is the voltage on a node whose time constant is 10 ns."""
    lines = [
        f"Bchannel d channel I={p['peak_current_mA']}*1e-3"
        f"*(1+tanh({p['gate_slope_per_V']}*(v(g,s)-({p['peak_voltage_V']}))))"
        f"*(1+{p['output_slope_per_V']}*v(d,s))*tanh({p['knee_per_V']}*v(d,s))"
        f"/(1+{p.get('heating_per_W', 0)}*v(heat))",
        "Vchannel channel s 0",
        "Bheat 0 heat I=i(Vchannel)*v(d,s)",
        "Rheat heat 0 1 ac=1e-9 noisy=0",
        "Cheat heat 0 10n",
        f"Bgate g s I={p['gate_saturation_A']}*(exp(v(g,s)/{p['gate_diode_slope_V']})-1)",
    ]
    centre, width = p["channel_voltage_V"], p["channel_width_V"]
    for end in "sd":  # a charge in pC, as the voltage on 1 pF whose current is copied
        v = f"v(g,{end})"
        opened = f"({v}+{width}*ln(cosh(({v}-({centre}))/{width})))/2"
        pinched, channel = p[f"cg{end}_pinched_pF"], p[f"cg{end}_channel_pF"]
        lines += [
            f"Bq{end} q{end} 0 V={pinched}*{v}+{channel}*{opened}",
            f"Vq{end} q{end} plate{end} 0",
            f"Cq{end} plate{end} 0 1p",
            f"Fq{end} g {end} Vq{end} 1",
        ]
    return lines


def _bipolar(p):
    """ngspice's own Gummel-Poon transistor."""
    return [
        "Q1 d g s part",
        f".model part npn is={p['saturation_A']} bf={p['forward_beta']} br={p['reverse_beta']}",
        f"+ vaf={p['early_V']} ikf={p['knee_current_mA']}m",
        f"+ tf={p['forward_transit_ps']}p tr={p['reverse_transit_ps']}p fc=0.5",
        f"+ cje={p['cbe_pF']}p vje={p['junction_V']} mje={p['grading']}",
        f"+ cjc={p['cbc_pF']}p vjc={p['junction_V']} mjc={p['grading']}",
    ]
