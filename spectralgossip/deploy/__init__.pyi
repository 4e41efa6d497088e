from .averager import Averager as Averager
from .mpi import mpi_average as mpi_average
from .node import Node as Node
from .planning import programs as programs
from .program import Program as Program
