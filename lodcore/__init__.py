"""Localized orthogonal decomposition for Darcy flow and waves in rough, fractured media."""

from .checks import AccuracyWarning, InputWarning
from .coarse import CoarseModel
from .field import Field, relative_error
from .fine import FineModel
from .fitting import fit_mesh
from .mesh import Mesh
from .meshfiles import read_mesh
from .problem import Dirichlet, Fracture, Inflow, Problem, Raster
from .readers import read_fractures, read_outline
from .storage import load
from .upscaling import coarse_fem, corrector, interpolation, upscale

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "CoarseModel",
    "Dirichlet",
    "Field",
    "FineModel",
    "Fracture",
    "Inflow",
    "InputWarning",
    "Mesh",
    "Problem",
    "Raster",
    "coarse_fem",
    "corrector",
    "fit_mesh",
    "interpolation",
    "load",
    "read_fractures",
    "read_mesh",
    "read_outline",
    "relative_error",
    "upscale",
]
