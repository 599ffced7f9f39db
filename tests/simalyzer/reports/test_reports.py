import dataclasses
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest

import simalyzer
from bench.settings.specification import Goal
from procedures.results.point import Point
from procedures.results.run import Run
from simalyzer.reports import drawing, pull_charts, smith_charts, write_calibration, write_run

S = np.array([[0.7 - 0.4j, 0.05 + 0.08j], [-3 + 3j, 0.5 - 0.3j]])
BEST = 0.2 + 0.2j
LOADS = [complex(x, y) / 5 for x in range(-3, 4) for y in range(-3, 4) if x * x + y * y < 14]


class Read(HTMLParser):
    """A page as a browser takes it."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.words = [], [], []
        self.html = path.read_text(encoding="utf-8")
        self.feed(self.html)
        self.text = " ".join(self.words)
        self.sections = re.findall("<h2>(.*?)</h2>", self.html)
        self.figures = {
            file.stem: " ".join(ElementTree.parse(file).getroot().itertext())
            for file in path.parent.glob("figures/*.svg")
        }

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.words.append(data)


@pytest.fixture(scope="module")
def measured(calibrations, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    with simalyzer.open_bench("sim:ideal", seed=1) as bench:
        return simalyzer.measure(
            bench, cal=calibrations(), dut="fet", method="all", out=out, report=False
        )


@pytest.fixture
def page(measured, tmp_path):
    """The report of the measured run's record with other contents."""

    def write(points, record=None, **parts):
        run = Run(tmp_path, measured.record.model_copy(update=record), tuple(points), **parts)
        return Read(write_run(run))

    return write


@pytest.fixture
def point(measured):
    """Delivers 20 dBm to ``BEST``, and less with the square of the distance from it."""

    def make(load=0j, frequency=2e9, drive=0.0, **more):
        asked = {"frequency": frequency, "drive": drive, "load_target": load, "method": "adequate"}
        wave = np.sqrt(1e-3 * 10 ** (power(load) / 10))
        return Point(
            measured.points[0].state.model_copy(update=asked),
            time=0.0,
            frequency=frequency,
            s=S,
            source_reflection=0j,
            load_reflection=load,
            a=np.array([0.03, 0j]),
            b=np.array([0j, wave]),
            drive=drive,
            drain_voltage=4.0,
            drain_current=0.05,
            **more,
        )

    return make


@pytest.fixture
def drawn(monkeypatch):
    """The panels of each chart, by its name."""
    panels, chart = {}, drawing.Sheet.chart

    def spy(self, name, caption):
        panels[name] = self.panels
        return chart(self, name, caption)

    monkeypatch.setattr(drawing.Sheet, "chart", spy)
    return panels


def power(load):
    return 20 - 8 * np.abs(load - BEST) ** 2


def test_a_run_says_what_was_measured_with_what(measured):
    read = Read(write_run(measured))
    assert "Simulated." in read.text
    assert all(identity in read.text for identity in measured.record.instruments.values())
    assert all(f"{abs(p.s[1, 0]):.3f}∠" in read.text for p in measured.points)
    assert "Comparison of methods" in read.sections
    assert not {"Contours", "Against frequency", "Search", "Oscillation"} & set(read.sections)
    assert all("SIMULATED" in words for words in read.figures.values())


def test_a_page_needs_nothing_else(page, point):
    read = page([point(frequency=f) for f in (1e9, 2e9)])
    assert read.tags.count("svg") == len(read.figures) == 3
    assert not {"script", "link", "img"} & set(read.tags)
    ids = [value for name, value in read.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    links = {value for name, value in read.attributes if name.endswith(("href", "src"))}
    assert links | set(re.findall(r"url\((.*?)\)", read.html)) <= {f"#{name}" for name in ids}


def test_hardware_is_not_called_simulated(page, point, measured):
    bench = measured.record.bench.model_copy(update={"simulator": None})
    assert "simulated" not in page([point()], {"bench": bench}).text.lower().replace(".simu", "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["<b>=1+1", "$x^$", "</svg><script>{{7*7}}", "晶体管 & \\frac"])
def test_users_text_stays_text(page, point, measured, name):
    device = measured.record.device.model_copy(update={"name": name})
    record = {"device": device, "status": "failed", "problem": name, "instruments": {name: name}}
    read = page([point(warnings=(name,))], record)
    assert not {"b", "script"} & set(read.tags)
    assert name in read.words
    assert name in read.figures["reflections"]


def test_a_failed_run_without_points_gets_a_page(page):
    read = page([], {"status": "failed", "problem": "the drain supply tripped"})
    assert read.sections == ["Instruments"]
    assert "the drain supply tripped" in read.text
    assert "no measured points" in read.text


def test_a_flagged_point_is_a_gap_and_comes_first(page, point, drawn):
    points = [point(drive=0.0), point(drive=1.0, flags=("it oscillates",)), point(drive=2.0)]
    read = page(points)
    assert read.html.index("it oscillates") < read.html.index("<h2>")
    for panel in (p for p in (*drawn["power-drive"], *drawn["s-drive"]) if p.get_visible()):
        assert np.isfinite(panel.lines[0].get_ydata()).tolist() == [True, False, True]
    assert drawn["power-drive"][1].lines[0].get_ydata()[2] == pytest.approx(power(0) - 2)


def test_contours_follow_the_data_and_avoid_bad_points():
    loads, bad = np.array([z for z in LOADS if z != -0.2]), np.array([-0.2 + 0j])
    height, grid = pull_charts.surface(loads, power(loads), bad), smith_charts.GRID
    assert np.abs(height - power(grid))[np.abs(grid - BEST) < 0.2].max() < 0.03
    assert np.isnan(height[np.abs(grid + 0.2) < 0.13]).all()
    assert np.isnan(height[np.abs(grid) > 0.73]).all()


def test_a_pull_shows_its_optimum_and_what_is_unstable(page, point, drawn):
    wild = dataclasses.replace(point(0.7j, flags=("overload",)), b=np.array([0, 9j]))
    points = (*map(point, LOADS), wild)
    skipped = ((point(-0.7j).state, "out of reach"),)
    read = page(points, {"command": "loadpull"}, small_signal=(point(),), skipped=skipped)
    assert (
        "Output power: best 20.00 dBm at 0.283∠45.0°, 67.6 + j29.4 Ω" in read.figures["loadpull-1"]
    )
    assert "PAE: best 4" in read.figures["loadpull-1"]
    assert read.html.index("out of reach") < read.html.index("<h2>")
    lines = {line.get_label(): line.get_xydata() @ [1, 1j] for line in drawn["loadpull-1"][0].lines}
    assert (lines["flagged"], lines["skipped"]) == ([0.7j], [-0.7j])
    assert len(lines["measured load"]) == len(LOADS)
    rim = lines["unstable (small signal)"]
    rim = rim[np.isfinite(rim)]
    assert np.abs(S[0, 0] + S[0, 1] * S[1, 0] * rim / (1 - S[1, 1] * rim)) == pytest.approx(1)


@pytest.mark.parametrize(("loads", "flags"), [([0j], ()), ([0j, 0.1, 0.2], ()), (LOADS, ("bad",))])
def test_a_pull_without_a_surface_still_gets_a_page(page, point, loads, flags):
    points = tuple(point(complex(load), flags=flags) for load in loads)
    read = page(points, {"command": "loadpull"})
    assert (": best " in read.figures.get("loadpull-1", "")) == (not flags)
    assert read.html.count('<tr class="bad">') == (3 * len(loads) if flags else 0)


def test_a_tune_shows_its_path_and_a_missed_bound_first(page, point, measured, drawn):
    plan = measured.record.plan.model_copy(update={"goal": Goal(output_min="21 dBm")})
    trials = (point(), point(0.5j, flags=("it oscillates",)), point(0.1 + 0.1j))
    read = page([point(BEST)], {"command": "tune", "plan": plan}, trials=trials)
    assert read.html.index("1 bound not met") < read.html.index("<h2>")
    assert "NOT MET" in read.text
    lines = {n.get_label(): list(n.get_xydata() @ [1, 1j]) for n in drawn["search-path"][1].lines}
    assert lines == {"trials": [0, 0.1 + 0.1j], "first": [0], "final": [BEST], "flagged": [0.5j]}


def test_thousands_of_points_make_a_bounded_page(page, point):
    read = page(
        [point(frequency=1e9 + 1e7 * n, drive=-d / 2) for n in range(100) for d in range(30)]
    )
    assert "The first 500 of 3000 points" in read.text
    assert "8 of 100 curves are drawn" in read.text
    assert len(read.html) < 2e6


def test_a_calibration_shows_its_checks_and_constants(calibrations, tmp_path, drawn):
    cal = calibrations(tuners=True)
    read = Read(write_calibration(cal.model_copy(update={"path": tmp_path})))
    assert "Simulated." in read.text
    assert read.html.count('class="bar"') == len(cal.checks)
    assert {"ports", "level-steps", "detector-law", "tuner-reach"} <= set(read.figures)
    node = cal.carriers[0].port(1)
    directivity = drawn["ports"][0].lines[0].get_ydata()
    assert directivity == pytest.approx(20 * np.log10(abs(node.beta / node.alpha)))


def test_a_rejected_calibration_gets_a_page(cal, tmp_path):
    nothing = {"carriers": (), "sidebands": (), "laws": (), "checks": (), "path": tmp_path}
    failed = cal.model_copy(update=nothing | {"status": "failed", "problem": "a loose short"})
    read = Read(write_calibration(failed))
    assert "a loose short" in read.text
    assert not read.figures
