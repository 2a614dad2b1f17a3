"""Reaches that are joined by junctions, pools and structures.

No other folder knows of networks. Importing this one registers how their solutions are saved and
drawn.
"""

from . import files as files
from . import profile as profile
from . import series as series
