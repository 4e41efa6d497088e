from .files import save_figure as save_figure
from .layouts import overview as overview
from .maps import site_map as site_map
from .profiles import profile as profile
from .profiles import rescaled_profiles as rescaled_profiles
