"""The backend that tracks with HomotopyContinuation.jl.

A call goes from `backend` through `affine` (arrays that Julia can take) and `worker` (the process)
to `server`, which runs in that process and calls ``bridge.jl``. `verdicts` judges what comes back.
"""
