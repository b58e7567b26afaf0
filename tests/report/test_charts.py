import re
from xml.etree import ElementTree

import numpy as np
import pytest

from evoforecast.report import charts, page
from evoforecast.report.ticks import number_axis, time_axis
from tests.report.pages import HOSTILE, Page


def labels(axis):
    return [text for _, text in axis.ticks]


def drawn(chart, colour):
    svg = ElementTree.fromstring(chart[chart.index("<svg") :])
    return next(path.get("d") for path in svg.iter("path") if path.get("stroke") == colour)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([3, 97], ["0", "20", "40", "60", "80", "100"]),
        ([-0.12, 0.3], ["−0.2", "−0.1", "0.0", "0.1", "0.2", "0.3"]),
        ([48_200, 52_900], ["48,000", "49,000", "50,000", "51,000", "52,000", "53,000"]),
        ([0, 0], ["0.0", "0.2", "0.4", "0.6", "0.8", "1.0"]),
    ],
)
def test_an_axis_is_marked_at_round_numbers(values, expected):
    assert labels(number_axis(values)) == expected


def test_an_axis_holds_its_values_at_any_scale():
    random = np.random.default_rng(0)
    for _ in range(300):
        values = random.normal(random.choice([0, 30]), 1, 3) * 10.0 ** random.integers(-9, 15)
        axis = number_axis(values)
        assert np.all((axis.share(values) > -1e-6) & (axis.share(values) < 1 + 1e-6))
        assert 2 <= len(set(labels(axis))) == len(axis.ticks) <= 9


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        ("2021-03-01T20", "2021-03-02T13", ["2 Mar", "06:00", "12:00"]),
        ("2020-12-15", "2021-12-10", ["Jan 2021", "Apr 2021", "Jul 2021", "Oct 2021"]),
        ("1992-06-01", "2010-01-01", ["1995", "2000", "2005", "2010"]),
    ],
)
def test_time_is_marked_on_the_calendar(first, last, expected):
    assert labels(time_axis(*np.array([first, last], "datetime64[s]").astype(float), most=4)) == expected


def test_bars_are_as_long_as_their_values():
    bars = re.findall(r" ([\d.]+)V([\d.]+)", drawn(charts.bars(["a", "b", "c"], {"": [1, 3, -2]}), charts.BLUE))
    heights = np.array([float(foot) - float(top) for foot, top in bars])
    assert heights / heights[0] == pytest.approx([1, 3, -2], abs=0.01)


def test_a_line_breaks_at_a_missing_value():
    assert drawn(charts.lines(range(5), {"": [1, 2, None, 4, 5]}), charts.BLUE).count("M") == 2


def test_a_long_line_is_thinned_without_losing_its_peak():
    values = np.zeros(100_000)
    values[54_321] = 1
    points = re.findall(r",([\d.]+)", drawn(charts.lines(range(len(values)), {"": values}), charts.BLUE))
    assert len(points) < 2000
    assert len(set(points)) == 2


def test_text_stays_text_in_every_chart_and_block(tmp_path):
    nothing = {HOSTILE: [None, None], "other": [1, 1]}
    blocks = [
        charts.lines([1, 2], nothing, x_label=HOSTILE, y_label=HOSTILE),
        charts.bars([HOSTILE, "b"], nothing),
        charts.level_bars([HOSTILE, "b"], nothing),
        page.figure(HOSTILE, page.table([HOSTILE], [[HOSTILE]]), HOSTILE),
        page.folded(HOSTILE, page.listing(HOSTILE), page.bullets([HOSTILE]), page.tiles([(HOSTILE, HOSTILE)])),
    ]
    html = page.render(HOSTILE, HOSTILE, [page.verdict(HOSTILE, [HOSTILE])], [page.Section(HOSTILE, blocks)])
    read = Page(page.write_page(tmp_path / "page.html", html))
    assert read.headings == [HOSTILE]
    assert HOSTILE in [text.text for text in read.charts[0].iter("text")]
