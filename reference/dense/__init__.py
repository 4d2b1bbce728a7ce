"""This package solves kinetic equations by the method of docs/method.md, and is written for clarity, not for speed.

A field holds a dense array over the full tensor grid of each patch, and an adaptive grid is a boolean mask over
its elements. Every operator is applied on the full grid and then masked, which is the Galerkin restriction by definition.
"""
