"""The page on ObsPy's downloader is run against a small data centre on the loopback interface."""

import io
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import urlparse

import numpy as np
import obspy
import pytest
from obspy.clients.fdsn.header import DEFAULT_PARAMETERS, OPTIONAL_PARAMETERS
from obspy.core.event import Catalog, Event, Magnitude, Origin
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.geodetics import gps2dist_azimuth

PAGE = Path(__file__).parents[2] / "docs/download.md"
CONTINUOUS, EARTHQUAKES = re.findall(r"```py\n(.*?)```", PAGE.read_text(), re.DOTALL)

LATITUDE, LONGITUDE, DEPTH_KM = 35.77, -117.6, 8
ORIGINS = [obspy.UTCDateTime("2019-08-10T03:00:00"), obspy.UTCDateTime("2019-08-22T20:00:00")]
#: The first two are 550 m apart, of which ObsPy by default keeps one.
LATITUDES = {"AAA": 35.87, "BBB": 35.875, "CCC": 36.07}
RATES_HZ = {"LHZ": 1, "HHZ": 100, "HHN": 100, "HHE": 100}
#: When the noise passes each station.
DELAYS_S = {"AAA": 0, "BBB": 0, "CCC": 7}


def inventory(names):
    response = Response.from_paz([0j, 0j], [-0.04 + 0.04j, -0.04 - 0.04j], 1e9, output_units="COUNTS")
    stations = []
    for name in names:
        place = (LATITUDES[name], LONGITUDE, 0)
        about = {"response": response, "start_date": obspy.UTCDateTime(2000, 1, 1)}
        channels = [
            Channel(code, "", *place, 0, sample_rate=rate, **about) for code, rate in RATES_HZ.items()
        ]
        stations.append(Station(name, *place, channels=channels))
    return Inventory([Network("CI", stations)])


def catalogue():
    origins = [Origin(time=t, latitude=LATITUDE, longitude=LONGITUDE, depth=1000 * DEPTH_KM) for t in ORIGINS]
    return Catalog([Event(origins=[origin], magnitudes=[Magnitude(mag=4.1)]) for origin in origins])


def record(network, station, _location, channel, start, end):
    """Noise that crosses the stations, and a burst at the time of each earthquake's S wave."""
    start, end = obspy.UTCDateTime(start), obspy.UTCDateTime(end)
    times_s = np.arange(0, end - start, 1 / RATES_HZ[channel])
    counts = np.roll(np.random.default_rng(1).normal(0, 100, len(times_s)), DELAYS_S[station])
    across_km = gps2dist_azimuth(LATITUDE, LONGITUDE, LATITUDES[station], LONGITUDE)[0] / 1000
    for origin in ORIGINS:
        after_s = times_s - (origin - start) - np.hypot(across_km, DEPTH_KM) / 3.5
        counts *= 1 + 300 * np.exp(-((after_s - 1) ** 2))
    header = {"network": network, "station": station, "channel": channel, "starttime": start}
    return obspy.Trace(counts.astype(np.int32), header | {"sampling_rate": RATES_HZ[channel]})


def description(service):
    """The WADL document, from which a client learns a service's parameters."""
    names = {*DEFAULT_PARAMETERS[service], *OPTIONAL_PARAMETERS[service]} - {"format"}
    parameters = "".join(f'<param name="{name}" style="query"/>' for name in names)
    method = f'<method name="GET" id="query"><request>{parameters}</request></method>'
    return f'<application xmlns="urn:wadl"><resources base="{service}">{method}</resources></application>'


class DataCentre(BaseHTTPRequestHandler):
    def do_GET(self):
        *_, service, _, resource = urlparse(self.path).path.split("/")
        if resource == "application.wadl":
            self.answer(description(service).encode())
        elif resource != "query":
            self.send_error(404)
        elif service == "event":
            self.answer_with(catalogue(), "QUAKEML")
        else:
            channel = re.search("channel=([A-Z]+)", self.path)[1]
            self.answer_with(inventory(LATITUDES).select(channel=f"{channel}*"), "STATIONXML")

    def do_POST(self):
        lines = self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines()
        rows = [line.split() for line in lines if "=" not in line]
        if "dataselect" in self.path:
            self.answer_with(obspy.Stream([record(*row) for row in rows]), "MSEED")
        else:
            self.answer_with(inventory({row[1] for row in rows}), "STATIONXML")

    def answer_with(self, content, kind):
        written = io.BytesIO()
        content.write(written, format=kind)
        self.answer(written.getvalue())

    def answer(self, body):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture
def run_example(tmp_path, monkeypatch, no_figures):
    """Runs an example with the local data centre in place of the real one, and returns its variables."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    # ObsPy then knows no real data centre, whatever the page names.
    for name in list(obspy.clients.fdsn.header.URL_MAPPINGS):
        monkeypatch.delitem(obspy.clients.fdsn.header.URL_MAPPINGS, name)

    def run(code):
        assert code.count('"SCEDC"') == 1 and "://" not in code
        variables = {}
        exec(code.replace("SCEDC", f"http://127.0.0.1:{server.server_port}"), variables)
        return variables

    with HTTPServer(("127.0.0.1", 0), DataCentre) as server:
        threading.Thread(target=server.serve_forever).start()
        yield run
        server.shutdown()


def test_downloaded_days_are_correlated(run_example):
    variables = run_example(CONTINUOUS)
    stacks = variables["yure"].stack(variables["store"]).data
    assert len(list(Path("records").iterdir())) == 2 * len(LATITUDES)
    assert stacks["correlation"].idxmax("lag_s").squeeze().values.tolist() == [0, 7, 7]


def test_downloaded_earthquakes_give_spectra(run_example):
    spectra = run_example(EARTHQUAKES)["spectra"]
    assert spectra.records.groupby("event").size().tolist() == [2, 2]
    assert spectra.rejected.empty
    assert "predicted S time" in spectra.notes[0]
