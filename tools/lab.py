"""Open the chapters in JupyterLab, with kernels set up as the build's are."""

import os
import sys

from jupyterlab.labapp import main

from tools import kernel

if __name__ == "__main__":
    os.environ.update(kernel.VARIABLES)
    sys.exit(main(["chapters/index.ipynb", "--notebook-dir", "chapters", *sys.argv[1:]]))
