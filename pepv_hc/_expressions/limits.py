"""Limits on input. Each is far above real use, and keeps a refusal quick and small."""

# A file of this size takes about a minute and 2 GiB to read; larger problems belong in arrays.
MAX_FILE_BYTES = 16 * 2**20
# Horner's form of degree 50 nests 50 deep. The parser spends up to six Python frames a level.
MAX_NESTING = 100
# Of an integer exponent, and of a term in x. 2**1024 is already past double precision.
MAX_EXPONENT = 1000
# Of a polynomial in z, which is never multiplied out unless its Taylor series is asked for.
MAX_DEGREE_IN_Z = 10_000
# Of one literal: the exact decimal form of a double has at most 1075 digits.
MAX_DIGITS = 1100
# Products of two terms while multiplying out: a few seconds' worth, and more for longer input.
MAX_PRODUCTS = 1_000_000
PRODUCTS_PER_OPERAND = 10
# Entries of the exponent matrices, terms times variables: under 1 GiB.
MAX_SUPPORT_ENTRIES = 10**8
