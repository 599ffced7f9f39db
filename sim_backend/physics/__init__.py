"""The bench as a circuit: generators, ports, standards, leaks and detectors."""
