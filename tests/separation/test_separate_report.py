"""The separation's report, where the records are few and where the sites are many."""

import yure
from yure.earthquakes.separate import figures
from yure.earthquakes.separate.demo import synthetic
from yure.report.views import Listing


def test_one_event_has_a_sentence_in_place_of_empty_axes_of_q():
    spectra = synthetic(6, 8).spectra
    result = yure.separate(spectra[spectra["event"] == spectra["event"][0]])
    (axes,) = result.figure("q").axes
    assert not axes.axison and axes.texts[0].get_text().startswith("The records give no Q: too ")


def test_the_plots_of_single_sites_are_on_their_own_pages():
    result = yure.separate(synthetic(6, 8).spectra)
    panels = {panel.name: panel for panel in figures.panels(result)}
    (table,) = panels["each_site"].views(result)
    assert isinstance(table, Listing) and len(table.links) == 8
    pages = {page.name: page for page in panels["events"].records(result)}
    for link in table.links:
        assert "Site and ratio to rock" in [view.title for view in pages[link].views]
