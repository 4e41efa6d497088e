from . import continuum as continuum
from . import plots as plots
from . import polynomials as polynomials
from .archive.storage import load as load
from .archive.storage import save as save
from .inputs.exceptions import GossipWarning as GossipWarning
from .inputs.exceptions import InputError as InputError
from .lattices.filters import Lattice as Lattice
from .lattices.specs import lattice as lattice
from .networks.graphs import Network as Network
from .networks.specs import network as network
from .polynomials.recurrences import Recurrence as Recurrence
from .studies.averaging import average as average
from .studies.comparison import compare as compare
from .studies.convergence import errors as errors
from .studies.evolution import evolve as evolve
from .studies.fourier_space import multipliers as multipliers
from .studies.geometry import distance as distance
from .studies.schedules import coefficients as coefficients
from .studies.simulation import simulate as simulate
from .studies.spreading import rates as rates
from .studies.verification import verify as verify
from .sweeps.generation import generate as generate

__version__: str
