"""Every report of the demo, in a browser with a screen of 1,100 px. Its console and its requests are watched."""

import re
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
from playwright.sync_api import expect

import yure

OFF_THE_SCREEN = """() => [document.documentElement, ...document.querySelectorAll(".scroll, pre")]
  .filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.textContent.slice(0, 100))"""
# A table of events and a table of stations lead to different kinds of record.
FIRST_LINK_OF_EACH_TABLE = """() => [...document.querySelectorAll("#overview tbody")]
  .flatMap((body) => body.querySelector("a")?.hash ?? [])"""


def test_every_page_and_each_kind_of_record_opens_and_fits(tab, demo_folder):
    pages = sorted(demo_folder.rglob("*.html"))
    assert len(pages) > len(list(demo_folder.rglob("result.nc"))) >= 13
    for path in pages:
        assert not re.search(r'(src|href)="(https?:)?//|@import|url\(', path.read_text()), path
        tab.goto(path.as_uri())
        assert tab.evaluate(OFF_THE_SCREEN) == [], path
        assert tab.evaluate("[...document.images].every((image) => image.naturalWidth > 400)"), path
        assert tab.locator("nav a").count() == 1 + tab.locator("section").count(), path
        for address in tab.evaluate("[...document.links].filter((a) => !a.hash).map((a) => a.href)"):
            assert (path.parent / url2pathname(urlparse(address).path)).is_file(), address
        for address in tab.evaluate(FIRST_LINK_OF_EACH_TABLE):
            name = tab.evaluate(
                "(address) => { location.hash = address; return addressedRecord(); }", address
            )
            expect(tab.locator("#record h2")).to_have_text(name)
            assert tab.locator("#record figure").count(), (path, name)
            assert tab.evaluate(OFF_THE_SCREEN) == [], (path, name)


def test_the_largest_event_is_sorted_to_the_top_and_leads_to_its_traces(tab, demo_folder):
    folder = demo_folder / "source/source"
    result = yure.load(folder)
    largest = result.events.loc[result.events["mw"].idxmax(), "event"]
    tab.goto((folder / "report.html").as_uri())
    events = tab.locator("section", has=tab.get_by_role("heading", name="Events", exact=True))
    events.get_by_role("button", name="Mw", exact=True).dblclick()
    events.locator("tbody tr td").nth(1).click()

    expect(tab.locator("#record h2")).to_have_text(f"Event {largest}")
    labels = " ".join(tab.locator("#record .traces .label").all_inner_texts())
    assert all(station in labels for station in result.records.query("event == @largest")["station"])
    trace = tab.locator("#record .trace", has=tab.locator(".span")).first
    assert trace.locator(".wiggle").bounding_box()["height"] > 10
    assert trace.locator(".mark").count() >= 1 and trace.locator(".span").count() >= 2

    tab.go_back()
    expect(events.locator("tbody td").first).to_have_text(largest)
    expect(events).to_be_in_viewport()


def test_the_slider_shows_each_window_with_its_brightest_cell_in_place(tab, demo_folder):
    folder = demo_folder / "backproject/backproject"
    result = yure.load(folder)
    energy = result.data["window_energy"]
    tab.goto((folder / "report.html").as_uri())
    movie = tab.locator(".movie")
    pictures = set()
    for radiator in result.radiators.nlargest(8, "energy").drop_duplicates("window").itertuples():
        movie.get_by_role("slider").fill(str(radiator.window))
        time_s = float(movie.locator("output").inner_text().split()[0])
        assert abs(time_s - energy["time_s"].values[radiator.window]) < 0.051
        picture = movie.locator("image").first
        pictures.add(picture.get_attribute("href"))

        # On a fault the first row is the top one. The radiator's dot must lie on the brightest cell.
        frame = energy.values[radiator.window]
        down, along = (np.unravel_index(frame.argmax(), frame.shape) + np.array(0.5)) / frame.shape
        movie.locator("svg").first.scroll_into_view_if_needed()
        box = picture.bounding_box()
        tab.mouse.move(box["x"] + along * box["width"], box["y"] + down * box["height"])
        expect(tab.locator("#tip")).to_contain_text(re.compile("Radiator|Strong"))
    assert len(pictures) > 2
