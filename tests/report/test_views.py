"""Sections, plots and maps lie where their numbers say, and records are found wherever they are kept."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from yure.report.views import (
    Axis,
    Image,
    Listing,
    Map,
    Mark,
    Movie,
    Plot,
    Record,
    Section,
    Series,
    Span,
    Wiggle,
)

# The boxes of shapes on the screen, without the width of their lines.
BOXES = """(shapes) => shapes.map((shape) => {
  const { x, y, width, height } = shape.getBBox();
  const { a, d, e, f } = shape.getScreenCTM();
  return [a * x + e, d * y + f, a * width, d * height];
})"""


def boxes(tab, selector):
    """Left, top, width and height of each."""
    return np.array(tab.locator(selector).evaluate_all(BOXES))


def centres(tab, selector):
    found = boxes(tab, selector)
    return found[:, :2] + found[:, 2:] / 2


def test_a_pick_and_a_window_lie_on_the_samples_of_their_time(show):
    samples = np.full(1001, np.nan)
    samples[300:501] = np.sin(np.arange(201.0))  # from 1 s to 3 s
    row = Wiggle("A", samples, -2, 0.01, [Mark(1, "P"), Mark(np.nan, "S")], [Span(1, 3, "Signal")])
    tab = show(Section("", "", [row, Wiggle("B", [], 0, 1, left_out="a gap")], limits=(-2, 8)))
    expect(tab.locator(".left-out")).to_contain_text("Left out: a gap")

    def shares():
        """Where the trace, the window and the pick start and end, as shares of the axis."""
        axis = tab.locator(".ruler").bounding_box()
        found = boxes(tab, ".traces :is(.wiggle, .span, .mark path)")
        return np.c_[found[:, 0] - axis["x"], found[:, 0] + found[:, 2] - axis["x"]] / axis["width"]

    np.testing.assert_allclose(shares(), [[0.3, 0.5], [0.3, 0.5], [0.3, 0.3]], atol=0.001)
    box = tab.locator(".traces svg").first.bounding_box()
    tab.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 20)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 20)
    tab.mouse.up()
    np.testing.assert_allclose(shares(), [[0.25, 0.75], [0.25, 0.75], [0.25, 0.25]], atol=0.005)
    tab.mouse.dblclick(box["x"] + 50, box["y"] + 20)
    np.testing.assert_allclose(shares()[0], [0.3, 0.5], atol=0.001)


def test_one_sample_up_among_a_hundred_thousand_is_seen(show):
    samples = np.zeros(100_000)
    samples[54_321] = 1e-9
    tab = show(Section("", "", [Wiggle("A", samples, 0, 0.01)]))
    _, top, _, height = boxes(tab, ".wiggle")[0]
    row = tab.locator(".traces svg").bounding_box()
    assert top + height == pytest.approx(row["y"] + row["height"] / 2, abs=0.5)
    assert height > 0.4 * row["height"]


def test_a_point_lies_at_the_ticks_of_its_date_and_its_value(show):
    days = pd.Series(pd.date_range("2020-01-01", periods=4, freq="MS", tz="UTC"))
    series = [Series(days, [1e-9, 0, 1e-5, 1e-3]), Series(days[2:3], [1e-6], "points")]
    tab = show(Plot("", "", Axis("Date"), Axis("Amplitude", log=True), series))
    x, y = centres(tab, ".series .points")[0]
    assert centres(tab, "text:text-is('2020-03')")[0, 0] == pytest.approx(x, abs=1)
    assert centres(tab, "text:text-is('10⁻⁶')")[0, 1] == pytest.approx(y, abs=2)


def test_a_map_is_to_scale_across_the_180th_meridian_and_its_points_lead_on(show):
    places = {"West": (179.5, 60), "East": (-179.5, 60), "North": (179.5, 60.5), "South": (179.5, 59.5)}
    series = [Series([x], [y], "points", labels=[name], links=[name]) for name, (x, y) in places.items()]
    tab = show(Map("", "", series), records=[Record("East", [])])
    west, east, north, _ = centres(tab, ".series .points")
    assert east[0] - west[0] == pytest.approx(west[1] - north[1], rel=0.01)  # cos 60° is a half
    tab.mouse.click(*east)
    expect(tab.locator("#record h2")).to_have_text("East")


def test_views_without_data_are_drawn_without_a_fault(show):
    axes = Axis("x", log=True, limits=(0, 1)), Axis("y", limits=(np.nan, 1))
    series = [Series([], []), Series([np.nan, 1], [1, np.inf], low=[0, 0], high=[np.inf, 1])]
    tab = show(
        Plot("", "", *axes, series),
        Plot("", "", Axis("x"), Axis("y"), [], Image([[np.nan]], (0, 0), (0, 0)), same_scale=True),
        Map("", "", []),
        Map("", "", [Series([0], [90], "stars")]),
        Section("", "", []),
        Section("", "", [Wiggle("A", [0.0], 0, 1), Wiggle("B", [1, 2], np.nan, np.nan)]),
        Listing(pd.DataFrame({"mw": []})),
    )
    expect(tab.locator("figure")).to_have_count(7)


def test_names_stay_text(show):
    name = """</template></script><script>throw 1</script><img src=x>&amp; "'#%20 東京"""
    series = Series([1], [1], "points", key=name, name=name, labels=[name], links=[name])
    plot = Plot(name, name, Axis(name), Axis(name), [series], Image([[[1]]], (1, 1), (1, 1), name))
    row = Wiggle(name, [0, 1], 0, 1, [Mark(0, name)], [Span(0, 1, name)], name, name, link=name)
    views = [Listing(pd.DataFrame({name: [name]}), name, name, [name]), Section(name, name, [row], name)]
    views.append(Movie(plot, [name]))
    tab = show(*views, records=[Record(name, views, name)], text=name)
    assert tab.title() == name
    tab.locator("td a").click()
    for selector in ("h2", "td", "h3", ".label a", ".mark text", ".key li", ".movie output"):
        expect(tab.locator(f"#record {selector}").first).to_have_text(name)
    assert (tab.locator("script").count(), tab.locator("img").count()) == (1, 0)


def catalogue(count, label="A"):
    names = [f"Event {number}" for number in range(count)]
    samples = np.arange(100, dtype=np.int8)
    records = [Record(name, [Section("", "", [Wiggle(label, samples, 0, 1)])], name) for name in names]
    return Listing(pd.DataFrame({"event": range(count)}), links=names), records


def test_next_follows_the_order_of_the_table(show):
    table, records = catalogue(9)
    tab = show(table, records=records)
    tab.get_by_role("button", name="Event").dblclick()
    tab.locator("td a").first.click()
    expect(tab.locator("#record h2")).to_have_text("Event 8")
    tab.keyboard.press("ArrowRight")
    expect(tab.locator("#record h2")).to_have_text("Event 7")
    tab.reload()
    expect(tab.locator("#record h2")).to_have_text("Event 7")
    tab.locator("nav a").last.click()
    expect(tab.get_by_role("heading", name="Settings")).to_be_in_viewport()


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr("yure.report.records._MOST_IN_PAGE", 50_000)
    monkeypatch.setattr("yure.report.records._MOST_IN_SIDE_FILE", 200_000)


def test_the_records_of_3000_events_are_loaded_only_when_opened(show, tab, tmp_path, small_pages):
    asked = []
    tab.on("request", lambda request: asked.append(request.url))
    table, records = catalogue(3000)
    show(table, records=records)
    assert len(asked) == 1 and tab.locator("*").count() < 400
    tab.get_by_role("searchbox").fill("event = 2345")
    tab.locator("td a").click()
    expect(tab.locator("#record .caption")).to_have_text("Event 2345")
    assert len(asked) == 2 < len(list(tmp_path.glob("figures/records_*.js")))


def test_a_side_file_of_another_run_or_none_is_named(show, faults, tmp_path, small_pages):
    table, records = catalogue(300, "other")
    show(table, records=records, folder=tmp_path / "other")
    table, records = catalogue(300)
    tab = show(table, records=records)
    side_file = (tmp_path / "other/figures/records_1.js").replace(tmp_path / "figures/records_1.js")
    tab.goto(f"{tab.url}#record=Event+299")
    expect(tab.locator("#record .note")).to_contain_text("figures/records_1.js, which is missing or belongs")
    side_file.unlink()
    tab.reload()
    expect(tab.locator("#record .note")).to_contain_text("figures/records_1.js")
    assert "ERR_FILE_NOT_FOUND" in faults.pop()


def test_a_narrow_axis_has_two_ticks_and_no_label_covers_dates(show):
    days = pd.Series(pd.date_range("2020-01-01", periods=6))
    image = Image(np.eye(6), (-4, 4), (days[0], days[5]))
    tab = show(Plot("", "", Axis("Lag", limits=(-4.8, 4.8)), Axis("Date"), [], image))
    for tick in ("−2", "2"):
        expect(tab.locator(f"text:text-is('{tick}')")).to_have_count(1)
    assert tab.locator("text:text-matches('^2020-01-0')").count() >= 2
    expect(tab.locator("text:text-is('Date')")).to_have_count(0)


def test_a_flag_in_a_note_stays_on_one_line(show):
    tab = show(text="Raise --max-change-percent, or x. " * 12)
    lines = tab.locator(".note .flag").evaluate_all("(all) => all.map((one) => one.getClientRects().length)")
    assert lines == [1] * 12
