from .fronts import front as front
from .power_laws import power_law as power_law
from .spectra import power_spectrum as power_spectrum
from .sums import moments as moments
from .sums import radial_profile as radial_profile
