"""Whatever can sit between the two planes: standards, linear two-ports and transistors."""
