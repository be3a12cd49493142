"""The threshold, the detector and the relocation, on onset functions that are drawn directly."""

import numpy as np
import pytest
from scipy import ndimage, stats

from yure.geometry.uniform import UniformModel
from yure.imaging.scan import relocation, tables, threshold
from yure.imaging.scan.events import AT_EDGE, PLANE_WAVE, Geometry, find_events
from yure.imaging.scan.onsets import Clock, Onsets
from yure.imaging.volume import centred_volume
from yure.io.events import quakeml

RATE_HZ = 20
SPEEDS_KM_S = np.array([6.0, 3.5])
START_NS = 1_700_000_000 * 10**9


class Network:
    """Stations around a box of 20 × 20 × 12 km, with onset functions of smooth normal noise of unit variance."""

    def __init__(self, seconds, stations=8, seed=0, spacing_km=2):
        self.rng = np.random.default_rng(seed)
        angles = 2 * np.pi * np.arange(stations) / stations
        radii_km = np.resize([12, 5], stations)
        self.stations_km = np.column_stack([radii_km * np.sin(angles), radii_km * np.cos(angles), 0 * angles])
        self.volume = centred_volume(35, 139, 20, 20, (0, 12), spacing_km)
        self.geometry = Geometry(
            self.volume,
            UniformModel(*SPEEDS_KM_S),
            self.volume.places_at(np.repeat(self.stations_km, 2, axis=0)),
            [f"XX.S{number // 2}" for number in range(2 * stations)],
            ["P", "S"] * stations,
            np.full(2 * stations, 0.3),
        )
        cells_km = self.volume.offsets_km(np.arange(len(self.volume)))
        self.delays = np.rint(self.geometry.times_s(cells_km) * RATE_HZ).astype(np.int32)
        self.count = seconds * RATE_HZ
        white = self.rng.standard_normal((2 * stations, self.count + self.delays.max()))
        smooth = ndimage.gaussian_filter1d(white, 1.5)
        self.values = (smooth / smooth.std()).astype(np.float32)
        self.live = np.ones(white.shape, bool)

    def add_peak(self, trace, time_s, height):
        samples = np.arange(self.values.shape[1])
        self.values[trace] += height * np.exp(-0.5 * ((samples / RATE_HZ - time_s) / 0.15) ** 2)

    def add_event(self, place_km, time_s, height, crosstalk=0.0, scatter_s=0.0):
        """Returns the arrival time on each trace."""
        times_s = time_s + np.linalg.norm(self.stations_km - place_km, axis=1)[:, None] / SPEEDS_KM_S
        times_s = (times_s + scatter_s * self.rng.standard_normal(times_s.shape)).ravel()
        for trace, arrival_s in enumerate(times_s):
            self.add_peak(trace, arrival_s, height)
            self.add_peak(trace ^ 1, arrival_s, crosstalk * height)
        return times_s

    def scan(self, false_per_day=1):
        onsets = Onsets(Clock(START_NS, RATE_HZ, self.values.shape[1]), self.values * self.live, self.live)
        return find_events(
            onsets, self.geometry, self.delays, self.count, false_per_day=false_per_day, speed_error=0.03
        )

    def place_km(self, event):
        place = type(self.geometry.receivers).at(event.latitude, event.longitude, event.depth_km)
        return self.volume.offsets_of(place)[0]


def origins_s(found):
    return [(event.time_ns - START_NS) / 1e9 for event in found.events]


def test_the_tail_of_a_sum_of_exponentials_is_the_gamma_distribution():
    samples = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    onsets = np.tile(samples, (30, 1))
    levels = threshold.Levels(np.zeros(30), np.ones(30), np.full(30, 20.0))
    is_met = np.arange(30) < np.array([[30], [20]])
    tail = threshold.tail_of_sum(onsets, np.ones(onsets.shape, bool), levels, is_met)
    for span, terms in enumerate((30, 20)):
        level = np.interp(-np.log(1e-8), -tail.log_chance[span], tail.sums[span])
        assert level == pytest.approx(stats.gamma.isf(1e-8, terms), rel=0.02)


def test_noise_passes_the_threshold_at_about_the_rate_that_was_set():
    network = Network(1800)
    assert 3 <= len(network.scan(false_per_day=48 * 30).events) <= 45
    assert not network.scan().events


def test_the_threshold_of_the_mean_doubles_with_a_quarter_of_the_stations():
    network = Network(600, stations=24)
    network.live[12:, 300 * RATE_HZ :] = False
    network.live[4:, 500 * RATE_HZ :] = False
    network.add_event([1, 2, 5], 400, 6)
    found = network.scan()
    # A mean of n normal values scatters as 1/√n. The cap at 4σ lowers the far tail of the fewer a little.
    assert found.threshold[400 * RATE_HZ] / found.threshold[100 * RATE_HZ] == pytest.approx(2, rel=0.1)
    assert np.isnan(found.threshold[550 * RATE_HZ])
    assert origins_s(found) == pytest.approx([400], abs=0.2)


def test_an_event_whose_phases_show_on_both_components_is_reported_once():
    network = Network(120)
    network.add_event([3, -2, 7], 50, 30, crosstalk=0.7)
    found = network.scan()
    is_above = found.coalescence > found.threshold
    assert np.ptp(np.flatnonzero(is_above)) > 3 * RATE_HZ
    assert origins_s(found) == pytest.approx([50], abs=0.05)


def test_a_small_event_is_found_under_the_side_lobes_of_a_large_one():
    network = Network(120)
    network.add_event([3, -2, 7], 50, 60)
    network.add_event([-5, 4, 4], 52.5, 6)
    assert origins_s(network.scan()) == pytest.approx([50, 52.5], abs=0.2)


@pytest.mark.parametrize("stations", [4, 12])
def test_one_loud_station_is_no_event_and_hides_none(stations):
    network = Network(600, stations=stations)
    for time_s in range(10, 600, 20):
        network.add_peak(0, time_s, 100)
        network.add_peak(1, time_s + 1.5, 100)
    network.add_event([1, 2, 5], 307, 8)
    assert origins_s(network.scan()) == pytest.approx([307], abs=0.3)


@pytest.mark.parametrize("has_s", [True, False])
def test_every_event_of_a_swarm_is_found(has_s):
    network = Network(120, stations=5)
    network.live[1::2] = has_s
    times_s = np.arange(5, 115, 6)
    for time_s in times_s:
        network.add_event([1, 2, 5], time_s, 10)
    assert origins_s(network.scan()) == pytest.approx(times_s, abs=0.2 if has_s else 1)


def test_a_pickers_probabilities_need_no_noise():
    network = Network(120)
    network.values[:] = 0
    network.add_event([1, 2, 5], 50, 0.9)
    network.add_peak(3, 80, 0.9)
    assert origins_s(network.scan()) == pytest.approx([50], abs=0.05)


def test_relocation_finds_a_place_between_the_cells_and_picks_its_arrivals():
    network = Network(60)
    times_s = network.add_event([2.9, -1.1, 6.8], 20.02, 100)
    (event,) = network.scan().events
    # A sample is 0.2 to 0.3 km of path, and a cell 2 km.
    assert network.place_km(event) == pytest.approx([2.9, -1.1, 6.8], abs=0.2)
    assert [(pick.time_ns - START_NS) / 1e9 for pick in event.picks] == pytest.approx(times_s, abs=0.01)


def test_the_errors_hold_the_scatter_of_the_arrivals():
    network = Network(800)
    places_km = network.rng.uniform([-5, -5, 5], [5, 5, 9], (39, 3))
    for number, place_km in enumerate(places_km):
        network.add_event(place_km, 10 + 20 * number, 12, scatter_s=0.06)
    events = network.scan().events
    misses = np.array([network.place_km(event) for event in events]) - places_km
    assert np.sqrt(np.mean((misses / [event.scatter[:3] for event in events]) ** 2)) == pytest.approx(
        1, abs=0.25
    )


def test_a_wrong_speed_moves_the_origin_time_by_its_share_of_the_travel_time():
    angles = np.arange(8) * np.pi / 4
    slopes = np.column_stack([np.sin(angles), np.cos(angles), np.zeros(8)])
    is_s = np.zeros(8, bool)
    _, model = relocation.location_errors(
        slopes, np.zeros(8), np.full(8, 50.0), is_s, np.array([9, 9, 0]), 0.04
    )
    assert model == pytest.approx([0, 0, np.nan, 2], abs=1e-9, nan_ok=True)


def ring_errors(residuals, side_km):
    """P and S at eight stations around the event. S is twice as slow, and no pick feels the depth."""
    angles = np.tile(np.arange(8) * np.pi / 4, 2)
    is_s = np.arange(16) >= 8
    slopes = np.column_stack([np.sin(angles), np.cos(angles), np.zeros(16)]) * (1 + is_s[:, None])
    sides_km = np.full(3, side_km)
    return relocation.location_errors(slopes, residuals, np.full(16, 50.0), is_s, sides_km, 0)[0]


def test_the_volume_limits_an_error_and_leaves_a_smaller_one_alone():
    residuals = 3 * (-1.0) ** np.arange(16)
    narrow = ring_errors(residuals, 6.0)
    assert narrow[2] == pytest.approx(6 / 12**0.5, rel=1e-4)
    assert narrow[:2] == pytest.approx(ring_errors(residuals, 600.0)[:2], rel=1e-4)


def test_the_scatter_of_s_moves_an_event_more_than_that_of_p():
    """Of the 8 picks' freedom, the fit takes 0.9 from P and 2.1 from S. East, S weighs four times as much."""
    signs = (-1.0) ** np.arange(16)
    loud_p, loud_s = (ring_errors(signs * np.repeat(sizes, 8), 600.0)[0] for sizes in ([3, 1], [1, 3]))
    assert (loud_s / loud_p) ** 2 == pytest.approx((1 / 7.1 + 4 * 9 / 5.9) / (9 / 7.1 + 4 / 5.9))


def test_an_event_below_the_volume_has_no_errors_and_a_note():
    network = Network(60)
    network.add_event([0, 0, 14], 20, 20)
    events = tables.events_table(network.scan().events, network.geometry.names)
    assert list(events["reason"]) == [AT_EDGE]
    assert events["depth_error_km"].isna().all()
    assert "--depths-km" in tables.catalogue_notes(events)[0]


@pytest.mark.parametrize("count", [0, 2])
def test_the_catalogue_is_valid_quakeml_that_says_what_the_tables_say(count, tmp_path):
    obspy = pytest.importorskip("obspy")
    from obspy.io.quakeml.core import _validate

    network = Network(90)
    for number in range(count):
        network.add_event([1, 2, 5], 20 + 30 * number, 20)
    found = network.scan().events
    events = tables.events_table(found, network.geometry.names)
    picks = tables.picks_table(found, network.geometry.names, network.geometry.phases)
    path = tmp_path / "events.xml"
    path.write_bytes(quakeml.encode_origins(events, picks))
    assert _validate(str(path))
    read = obspy.read_events(path)
    assert [event.origins[0].depth / 1000 for event in read] == pytest.approx(
        list(events["depth_km"]), abs=1e-5
    )
    assert [str(pick.time) for event in read for pick in event.picks] == list(picks["time"])
    assert len(picks) == 16 * count


def test_a_distant_earthquakes_p_has_no_errors_and_a_note():
    network = Network(60)
    for station, place_km in enumerate(network.stations_km):
        network.add_peak(2 * station, 20 + 0.05 * place_km[0], 20)
    events = tables.events_table(network.scan().events, network.geometry.names)
    assert len(events) == 1
    assert events["reason"][0] in (AT_EDGE, PLANE_WAVE)
    assert events["east_error_km"].isna().all()
    assert len(tables.catalogue_notes(events)) == 1


def test_a_plane_wave_is_told_from_a_curved_one():
    stations_km = Network(1).stations_km
    is_s = np.zeros(8, bool)
    residuals = np.resize([0.05, 0.05, -0.05, -0.05], 8)
    plane = 0.1 * stations_km[:, 0]
    curved = np.linalg.norm(stations_km - [0, 0, 8], axis=1) / 6
    assert relocation.is_plane_wave(plane + residuals / 2, residuals, stations_km, is_s)
    assert not relocation.is_plane_wave(curved + residuals, residuals, stations_km, is_s)


def test_an_event_whose_p_comes_just_after_anothers_s_is_found():
    """On a ring of stations, it lies within the tolerance of that S at all of them. Its own S is lost."""
    network = Network(60, stations=16)
    network.geometry.sta_s[:] = 1.2
    network.live[np.arange(32) % 4 > 1] = False
    first_s = network.add_event([0, 0, 6], 20, 40, crosstalk=0.7)
    late_s = first_s[1] - first_s[0] + 1.35
    second_s = first_s + late_s
    for trace in range(0, 32, 4):
        network.add_peak(trace, second_s[trace], 25)
    events = network.scan(false_per_day=100).events
    picked_s = sorted((event.picks[0].time_ns - START_NS) / 1e9 for event in events)
    assert picked_s == pytest.approx([first_s[0], second_s[0]], abs=0.1)


@pytest.mark.parametrize(
    ("step", "height", "scatter_s"), [("centre_of_peak", 3.5, 0.08), ("allow_for_misfit", 20, 0.2)]
)
def test_weak_or_misfitting_events_lie_nearer_the_truth_than_their_tops(monkeypatch, step, height, scatter_s):
    network = Network(410)
    places_km = network.rng.uniform([-5, -5, 4], [5, 5, 9], (40, 3))
    for number, place_km in enumerate(places_km):
        network.add_event(place_km, 5 + 10 * number, height, scatter_s=scatter_s)

    def mean_miss_km():
        found = network.scan()
        numbers = np.rint((np.array(origins_s(found)) - 5) / 10).astype(int)
        misses_km = np.array([network.place_km(event) for event in found.events]) - places_km[numbers]
        return np.linalg.norm(misses_km, axis=1).mean()

    with_step_km = mean_miss_km()
    monkeypatch.setattr(relocation, step, lambda _, top, *__: top)
    assert with_step_km < 0.95 * mean_miss_km()
