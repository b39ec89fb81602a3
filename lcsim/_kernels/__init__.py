"""Compiled numerics. Kernels take numbers and arrays, and know nothing of files, tables or Ray."""
