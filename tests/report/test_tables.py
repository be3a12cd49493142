"""Tables in the page: headings, rounding, sorting and filtering."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from yure.report.headings import Quantity, quantities
from yure.report.views import Listing

NAN, INF = np.nan, np.inf


def column(tab, number):
    cells = tab.locator(f"tbody td:nth-child({number})").all_text_contents()
    return [cell.replace("\u00a0", " ") for cell in cells]


@pytest.mark.parametrize(
    ("names", "first"),
    [
        ("t_star_s t_star_error_s", Quantity("t_star_s", "t_star_error_s")),
        (
            "speed_km_s speed_km_s_low speed_km_s_high",
            Quantity("speed_km_s", None, ("speed_km_s_low", "speed_km_s_high")),
        ),
        (
            "group_velocity_km_s group_uncertainty_km_s",
            Quantity("group_velocity_km_s", "group_uncertainty_km_s"),
        ),
        ("vs_km_s high_km_s uncertainty_km_s", Quantity("vs_km_s", "uncertainty_km_s")),
        ("period_s uncertainty_s shift_s", Quantity("period_s")),
        ("shift_s uncertainty_s step_s", Quantity("shift_s")),
        ("frequency_hz low_hz high_hz", Quantity("frequency_hz")),
    ],
)
def test_an_error_joins_its_own_value_and_no_other(names, first):
    assert quantities(tuple(names.split()))[0] == first


def test_headings_are_plain_and_have_units(show):
    names = [
        "mw",
        "stress_drop_mpa",
        "moment_nm",
        "dvv_percent",
        "vs_km_s",
        "t_star_s",
        "area_km2",
        "latitude",
    ]
    table = pd.DataFrame(1.0, [0], names).assign(note="", falloff=NAN)
    assert show(Listing(table)).locator("th").all_inner_texts() == [
        *(
            "Mw",
            "Stress drop\nMPa",
            "Moment\nN·m",
            "dv/v\n%",
            "Vs\nkm/s",
            "t*\ns",
            "Area\nkm²",
            "Latitude\n°N",
        )
    ]


def test_values_are_rounded_to_their_errors(show):
    rows = {
        "3.14 ± 0.05": (3.14159, 0.0512),
        "3.142 ± 0.012": (3.14159, 0.0123),
        "1230 ± 60": (1234.5, 56),
        "0.0 ± 0.3": (-0.004, 0.3),
        "86400.254 ± 0.004": (86400.2541, 0.004),
        "(1.23 ± 0.05) × 10¹³": (1.2345e13, 5e11),
        "(−4.6 ± 0.7) × 10⁻⁹": (-4.56e-9, 7e-10),
        "2.72 ± 2 × 10⁻¹⁶": (2.71828, 2e-16),
        "2.72": (2.71828, NAN),
        "2.72 ± ∞": (2.71828, INF),
        "": (NAN, 1),
    }
    assert column(show(Listing(pd.DataFrame(rows.values(), columns=["q", "q_error"]))), 1) == list(rows)


def test_intervals_and_bounds_are_shown_as_such(show):
    rows = {
        "4.1 (3.2 – 5.3)": (4.123, 3.21, 5.34),
        "5.2 (0.031 – 80)": (5.2, 0.0312, 80.4),
        "4.1 (3.2 – ∞)": (4.123, 3.21, INF),
        "2.0 (1.5 – 2.7) × 10¹²": (2e12, 1.5e12, 2.7e12),
        "5.2 (3.1 × 10⁻²⁵ – 80)": (5.2, 3.12e-25, 80.4),
        "> 12.3": (NAN, 12.34, NAN),
        "< 0.5": (NAN, NAN, 0.5),
    }
    table = pd.DataFrame(rows.values(), columns=["corner_hz", "corner_low_hz", "corner_high_hz"])
    assert column(show(Listing(table)), 1) == list(rows)


def test_other_values_keep_what_tells_them_apart(show):
    table = pd.DataFrame(
        {
            "time": pd.to_datetime(["2019-07-06 03:19:53.040", None], utc=True),
            "end": ["", "2024-05-01T12:01:30Z"],
            "x_m": [451234.4, 451239.1],
            "longitude": [-117.59912, 12.5],
            "count": pd.array([123456789012, None], "Int64"),
            "used": [True, False],
            "event": ["007", None],
        }
    )
    assert show(Listing(table)).locator("td").all_text_contents() == [
        *("2019-07-06 03:19:53.040", "", "451234.4", "−117.5991", "123456789012", "yes", "007"),
        *("", "2024-05-01 12:01:30", "451239.1", "12.5", "", "no", ""),
    ]


def test_numbers_sort_as_numbers_and_empty_cells_come_last(show):
    tab = show(Listing(pd.DataFrame({"station": ["S10", "S2", "S1", "S3"], "snr": [9, NAN, 100, -20]})))
    for heading, order in (("SNR", "S3 S10 S1 S2"), ("SNR", "S1 S10 S3 S2"), ("Station", "S1 S2 S3 S10")):
        tab.get_by_role("button", name=heading).click()
        assert column(tab, 1) == order.split()


def test_all_of_3000_rows_are_sorted_and_filtered_though_few_are_drawn(show):
    numbers = np.arange(3000)
    flags = np.where(numbers % 2, "Clipped", "")
    tab = show(Listing(pd.DataFrame({"event": numbers.astype(str), "mw": numbers / 1000, "flag": flags})))
    assert len(column(tab, 1)) == 25
    tab.get_by_role("button", name="Mw").dblclick()
    tab.get_by_role("button", name="Next").click()
    assert column(tab, 1)[0] == "2974"
    tab.get_by_role("searchbox").fill("clip, Mw >= 2.994")
    assert column(tab, 1) == ["2999", "2997", "2995"]
    expect(tab.locator("output")).to_have_text("3 of 3,000 rows")


def test_a_wide_table_folds_numbers_away_and_keeps_its_flags(show):
    table = pd.DataFrame(np.pi, [0], [f"velocity_{number}_km_s" for number in range(30)]).assign(
        flag="clipped"
    )
    tab = show(Listing(table.assign(input="/folder" * 40)))
    expect(tab.get_by_role("cell", name="/folder")).to_be_in_viewport(ratio=0.99)
    expect(tab.get_by_role("cell", name="clipped")).to_be_in_viewport(ratio=0.99)
    hidden = tab.locator("th[hidden]").count()
    tab.get_by_role("button", name=f"{hidden} more columns").click()
    expect(tab.locator("th:visible")).to_have_count(32)
