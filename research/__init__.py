"""Training and studies. Run each from the checkout, as `python -m research.NAME`."""

import os

# The decoder's own threads and PyTorch's are enough; BLAS threads would only spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
