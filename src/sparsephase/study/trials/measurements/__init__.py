"""What is measured of a signal.

Each module has `measure(instance)`. It returns the data, and the facts that a curve may be `told`.
"""
