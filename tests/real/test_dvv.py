"""Correlations of the network HV across the eruption of Kīlauea in 2018."""

import pandas as pd
import pytest

import yure


@pytest.fixture
def folder(data):
    return data / "monitoring/kilauea2018"


def fall_and_agreement(folder, **options):
    """The fall from 28 March–15 April to 12–21 May, and the correlation with the curve of the data's author."""
    expected = pd.read_csv(folder / "expected_dvv.csv")
    found = yure.measure_dvv(folder / "sac", band_hz=(0.3, 1), coda_s=(15, 60), **options).dvv
    assert found["time"].str[:10].tolist() == expected["date"].tolist()
    changes = found["dvv_percent"]
    assert changes.count() >= 55
    before = changes[expected["date"] <= "2018-04-15"]
    after = changes[expected["date"].between("2018-05-12", "2018-05-21")]
    return before.mean() - after.mean(), changes.corr(expected["author_dvv_percent"])


def test_the_fall_against_the_authors_reference(folder):
    fall_percent, agreement = fall_and_agreement(folder, reference_file=folder / "reference.sac")
    assert 1.0 <= fall_percent <= 1.45
    assert agreement >= 0.95


def test_the_fall_against_the_records_own_stack(folder):
    fall_percent, agreement = fall_and_agreement(folder)
    assert 1.0 <= fall_percent <= 1.45
    assert agreement >= 0.95


def test_a_coda_that_matches_a_cycle_away_is_no_jump_of_a_clock(folder):
    """At these lags the eruption's days resemble the earlier ones 3.2 s later. The other lags have not moved."""
    result = yure.measure_dvv(folder / "sac", band_hz=(0.3, 1), coda_s=(18, 60))
    assert result.pairs["shift_s"].abs().max() < 0.5
