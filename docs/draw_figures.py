"""Draw the manual's pictures of synthetic data again, from the folder that ``yure demo`` wrote.

``make figures`` runs this. The pictures are kept in the repository, so that the pages show them without a build.
"""

import io
import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import yure

FIGURES = Path(__file__).with_name("figures")
#: A figure is then 720 pixels wide, like the text of a page.
DPI = 100
#: With a palette, a picture takes about a quarter of the space.
COLOURS = 256

#: Each picture's name, the demo's result that it shows, and that result's figure.
PICTURES = {
    "asperities": ("backproject/backproject", "image"),
    "beams": ("beam/beam", "beams"),
    "scan": ("scan/scan", "coalescence"),
    "catalogue": ("scan/scan", "map"),
    "correlations": ("noise/stack", "section"),
    "group_velocity": ("noise/dispersion", "curves"),
    "phase_velocity": ("noise/phase", "array"),
    "section": ("maps/profile", "sections"),
    "dvv": ("dvv/dvv", "dvv"),
    "clocks": ("dvv/clocks", "clocks"),
    "spectra": ("source/spectra", "spectra"),
    "scaling": ("source/source", "scaling"),
    "separated_q": ("separate/network", "q"),
    "coda": ("coda/coda", "envelopes"),
}


def save_small(figure: Figure, path: Path) -> None:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DPI)
    picture = Image.open(png).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE).save(path, optimize=True)


def main(demo: Path) -> None:
    for name, (folder, figure) in PICTURES.items():
        save_small(yure.load(demo / folder).figure(figure), FIGURES / f"{name}.png")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
