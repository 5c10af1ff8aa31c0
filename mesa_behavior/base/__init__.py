"""Parameters, parts and messages: what everything else is built on. It needs no numba."""
