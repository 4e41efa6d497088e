from . import continuum as continuum
from . import plots as plots
from . import polynomials as polynomials
from .archive.storage import load as load
from .archive.storage import save as save
from .inputs.exceptions import GossipWarning as GossipWarning
from .inputs.exceptions import InputError as InputError
from .lattices.filters import Lattice as Lattice
from .lattices.specs import lattice as lattice
from .polynomials.recurrences import Recurrence as Recurrence
from .studies.fourier_space import multipliers as multipliers
from .studies.geometry import distance as distance
from .studies.simulation import simulate as simulate

__version__: str
