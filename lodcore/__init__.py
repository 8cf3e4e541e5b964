from .checks import AccuracyWarning, InputWarning
from .coarse import CoarseModel
from .field import Field, relative_error
from .fine import FineModel
from .mesh import Mesh
from .problem import Dirichlet, Fracture, Inflow, Problem, Raster
from .upscaling import coarse_fem, corrector, interpolation, upscale
