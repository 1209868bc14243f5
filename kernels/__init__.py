"""Compiled numerics on floats and arrays.

A name with no unit in it is in canonical units: lengths in AU, and time such that the Sun's μ is 1
(see `units`). Masses are kg, so a thrust is kg times a canonical acceleration. A state is
(x, y, z, vx, vy, vz) in the J2000 ecliptic frame. A kernel that can fail returns a code from `status`.
"""
