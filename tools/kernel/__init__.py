"""Set up the Jupyter kernels that run the chapters, alike for the build, the tests and the lab.

startup.py    runs inside each kernel as it starts, and has every figure recorded
recorder.py   turns a figure into a record: a few lines of text that say what it draws
matplotlibrc  stands in for the reader's own Matplotlib settings
"""

from pathlib import Path
from tempfile import TemporaryDirectory

FOLDER = Path(__file__).parent

# Stands in for the reader's own IPython settings. It is removed when Python exits.
EMPTY_PROFILE = TemporaryDirectory(ignore_cleanup_errors=True)

# Under these environment variables, figures are shown and recorded on anyone's machine.
VARIABLES = {
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    "MATPLOTLIBRC": str(FOLDER / "matplotlibrc"),
    "PYTHONSTARTUP": str(FOLDER / "startup.py"),
    "IPYTHONDIR": EMPTY_PROFILE.name,
}
