"""Sensor axes, and the ground motion along any direction. Vectors are (up, north, east)."""

import math

import numpy as np

from yure.arrays import Floats

_BY_LETTER = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}


def direction(azimuth_deg: float, dip_deg: float) -> Floats:
    """The unit vector for an azimuth clockwise from north and a dip down from the horizontal."""
    azimuth, dip = math.radians(azimuth_deg), math.radians(dip_deg)
    return np.array([-math.sin(dip), math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth)])


def named_angles(letter: str) -> tuple[float, float] | None:
    """The azimuth and the dip of Z, N or E."""
    return _BY_LETTER.get(letter)


def sensor_axis(letter: str, azimuth_deg: float, dip_deg: float) -> Floats | None:
    """A channel's axis from its metadata, or else from its last letter. None if neither tells it."""
    if abs(dip_deg) == 90:
        azimuth_deg = 0
    elif math.isnan(dip_deg) and letter in "NE12":
        dip_deg = 0
    named = direction(*_BY_LETTER[letter]) if letter in _BY_LETTER else None
    if not (math.isfinite(azimuth_deg) and math.isfinite(dip_deg)):
        return named
    stated = direction(azimuth_deg, dip_deg)
    # Converters write zeros for unknown angles, which would lay a Z channel flat or stand an E one up.
    if named is not None and abs(abs(stated[0]) - abs(named[0])) > 0.9:
        return named
    return stated


def component_axis(letter: str, back_azimuth_deg: float) -> Floats:
    """The direction of Z, N, E, R (away from the source) or T (90° clockwise from R)."""
    turned = {"R": (back_azimuth_deg + 180, 0), "T": (back_azimuth_deg + 270, 0)}
    return direction(*(turned.get(letter) or _BY_LETTER[letter]))


def mixture(axes: Floats, wanted: Floats) -> Floats | None:
    """The weights of the channels with these axes whose sum is the motion along ``wanted``.

    None if the axes do not span that direction, or are too nearly parallel to give it.
    """
    weights = np.linalg.lstsq(axes.T, wanted, rcond=0.1)[0]
    weights[np.abs(weights) < 1e-6] = 0
    return weights if np.linalg.norm(axes.T @ weights - wanted) < 0.05 else None
