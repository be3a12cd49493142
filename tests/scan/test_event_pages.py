"""The records behind an event of the report."""

import numpy as np

import swarms
from pages import listings_of, records_of, times_of, traces_of
from swarms import EVENTS, NAMES, START, records, scan


def test_each_event_leads_to_its_onsets_with_picks_and_predicted_times():
    result = scan(records())
    pages = records_of(result)
    (table,) = listings_of(result, "events")
    for event, link, origin_s in zip(EVENTS, table.links, swarms.seconds(result.events["time"]), strict=True):
        traces = traces_of(pages[link])
        assert len(traces) == 2 * len(NAMES)
        for label, trace in traces.items():
            station, phase = label.rpartition(".")[2].split()
            true_s = swarms.arrival_s(event, swarms.SITES_KM[NAMES.index(station)], phase) - origin_s
            onset_s = times_of(trace)[np.argmax(np.abs(trace.samples.astype(int)) > 60)]
            np.testing.assert_allclose([onset_s, *(mark.at for mark in trace.marks)], true_s, atol=0.08)


def test_stations_without_records_have_their_reasons():
    stream = records()
    for trace in stream.select(station=NAMES[0]):
        trace.data[:] = 7
    stream.select(station=NAMES[1]).trim(endtime=START + EVENTS[1][0] - 5)
    result = scan(stream)
    (stations,) = listings_of(result, "stations")
    assert list(stations.table["reason"][stations.greyed]) == ["dead channel"] * 2
    picks = records_of(result)[f"Event {result.events['event'][1]}"].views[-1]
    left_out = picks.table[picks.greyed]
    reasons = dict(zip(left_out["station"].str.rpartition(".")[2], left_out["reason"], strict=True))
    assert reasons == {NAMES[0]: "dead channel", NAMES[1]: "no record at this arrival"}
