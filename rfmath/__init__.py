"""The mathematics of the bench: pure functions, with no I/O and no clock.

Equation numbers in brackets are those of Litovchenko et al., "A review of methods for measuring
the large-signal S-parameters of microwave transistors" (in Russian), 2019,
DOI 10.33764/2411-1759-2019-24-4-306-327. docs/background/method.md derives them.
"""
