"""``yure phase``"""

from yure.cli.analysis import analysis
from yure.cli.options import STACKS, Option
from yure.dispersion import PhaseVelocities, measure_phase

command = analysis(
    measure_phase,
    PhaseVelocities,
    {
        "stacks": STACKS,
        "reference": Option("A table of period_s and phase_velocity_km_s that chooses the pairs' branches."),
    },
)
