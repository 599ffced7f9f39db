"""The plot of a converter's gain, phase and group delay."""

from bench.formats.units import hertz
from procedures.offline.mixer import Conversion
from simalyzer.reports import drawing


def svg(done: Conversion, subject: str) -> str:
    with drawing.style():
        return sheet(done, subject).chart("mixer", "The converter's gain").svg


def sheet(done: Conversion, subject: str) -> drawing.Sheet:
    title = f"conversion {done.direction}, sideband {done.sideband}"
    title += "; phase and group delay relative to the comb" if done.relative_to_comb else ""
    page = drawing.Sheet(subject, done.simulated, title, 3, 1, 2.2)
    output_moves = not done.fixed_if and len(set(done.output_hz)) == len(done.output_hz)
    ghz = (done.output_hz if output_moves else done.input_hz) / 1e9
    curves = (
        ("Gain, dB", done.gain_db, done.gain_error_db),
        ("Phase, degrees", done.phase_deg, done.phase_error_deg),
        ("Group delay, ns", done.delay_s * 1e9, done.delay_error_s * 1e9),
    )
    for panel, (label, values, error) in zip(page.panels, curves, strict=True):
        drawing.curve(panel, ghz, values, drawing.BLUE)
        low, high = values - error, values + error
        panel.fill_between(ghz, low, high, color=drawing.BLUE, alpha=0.15, label="stated error")
        panel.set(ylabel=label)
        drawing.at_least(panel, 0.2)
    page.panels[-1].set(xlabel=f"{'Output' if output_moves else 'Input'} frequency, GHz")
    if done.comb_calculated:
        page.panels[0].set_title(
            "All three rest on a comb's table that is calculated, not measured"
        )
    if done.fixed_if:
        page.panels[2].set_title(
            f"Output fixed at {hertz(done.output_hz[0])}; the delay of the LO's path is included"
        )
    if done.ambiguous:
        page.panels[1].set_title("The unwrapping is ambiguous", color=drawing.RED)
    return page
