"""The HomotopyContinuation.jl backend."""
