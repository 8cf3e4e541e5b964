"""Version 0.1.0 had no folders. Its modules that define a documented name still import."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType

_HOMES = {
    "checks": ["support.checks"],
    "coarse": ["upscaled.coarse"],
    "field": ["fem.field"],
    "files": ["support.files"],
    "fine": ["fem.fine"],
    "fitting": ["geometry.fitting"],
    "mesh": ["geometry.mesh"],
    "meshfiles": ["io.meshfiles"],
    "model": ["fem.model"],
    "operators": ["spaces.operators"],
    "problem": ["geometry.coefficients", "geometry.fracture", "fem.problem"],
    "readers": ["io.readers"],
    "storage": ["upscaled.storage", "upscaled.coarse"],
    "upscaling": ["upscaled.upscaling"],
    "wave": ["fem.wave", "fem.series"],
}


def register(package: str) -> None:
    for name, homes in _HOMES.items():
        module = sys.modules[f"{package}.{name}"] = ModuleType(f"{package}.{name}")
        for home in homes:
            names = vars(import_module(f"{package}.{home}"))
            vars(module).update({key: value for key, value in names.items() if key[0] != "_"})
        setattr(sys.modules[package], name, module)
