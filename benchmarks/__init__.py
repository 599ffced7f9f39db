"""One command for each measured figure. Each runs as the command line does, on one core a job."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("SIMALYZER_ONE_CORE", "1")
