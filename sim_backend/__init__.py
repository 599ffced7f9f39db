"""A simulated bench: the circuit, and the instruments that expose it over sockets.

It solves the circuit and never uses the measurement formulas, so an error cannot cancel
between the two sides.
"""
