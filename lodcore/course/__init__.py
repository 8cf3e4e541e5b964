"""What the notebooks need beside the numerics: pictures, explorers, reports and the command.

Students copy the notebooks out, so whatever a released notebook imports from here keeps working.
"""

from pathlib import Path

_HERE = Path(__file__).resolve().parent
# A wheel carries the notebooks inside the package; a checkout keeps them at its top.
NOTEBOOKS = (
    _HERE / "notebooks" if (_HERE / "notebooks").is_dir() else _HERE.parents[1] / "notebooks"
)
DATA = NOTEBOOKS / "data"
