import pytest

from yure.model.numbers import bearing, significant, with_error


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (2634.0, "2630"),
        (999.7, "1000"),
        (-12345, "-12300"),
        (8.994, "8.99"),
        (-0.0, "0"),
        (3.2e18, "3.2e+18"),
    ],
)
def test_everyday_sizes_have_no_exponent(value, text):
    assert significant(value) == text


@pytest.mark.parametrize(("azimuth_deg", "text"), [(-2, "358"), (359.6, "0"), (-0.2, "0"), (365.2, "5")])
def test_directions_lie_from_0_to_359(azimuth_deg, text):
    assert bearing(azimuth_deg) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (201.3, 78.0, "200 ± 80"),
        (187.2, 26.4, "187 ± 26"),
        (0.73761, 0.00042, "0.7376 ± 0.0004"),
        (-0.001, 0.3, "0.0 ± 0.3"),
        (3.14159, 1e-15, "3.14"),
        (3.14159, float("nan"), "3.14"),
        (float("nan"), 1.0, "nan"),
    ],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert with_error(value, error) == text
