"""What a result hands to its report's page, without a browser."""

import numpy as np

from yure.report.views import Listing, Section


def records_of(result):
    """By name."""
    return {
        record.name: record for panel in result._panels() if panel.records for record in panel.records(result)
    }


def listings_of(result, name):
    (panel,) = (panel for panel in result._panels() if panel.name == name)
    return [view for view in panel.views(result) if isinstance(view, Listing)]


def traces_of(record):
    """Those of its first section, by label."""
    section = next(view for view in record.views if isinstance(view, Section))
    return {row.label: row for row in section.rows}


def times_of(trace):
    return trace.start + trace.step * np.arange(len(trace.samples))
