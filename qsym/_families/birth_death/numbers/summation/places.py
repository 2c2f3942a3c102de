"""The indices into the kernel's three flat arrays: the input row, the runs and the result."""

# ---- A row describes the chain at one point: this header, a record for each region, then rates.
REGIONS, CAPACITY, SERVERS, STATE, MOST_RUNS, HEADER = range(6)

# A region's record. After the first two, these hold the places of its rates and polynomials, all in
# x = n − (the region's lowest state). GAP / BELOW is π_n / π_{n−1} − 1, and SPARE has room for a polynomial.
HIGH, LINEAR, BIRTH, DEATH, ABANDONMENT, SERVICE, GAP, BELOW, SPARE, RECORD = range(10)

# A polynomial is a pivot, its degree, then the coefficients of the powers of x − pivot from the 0th up.
PIVOT, DEGREE, CONSTANT = range(3)
# A rate is a constant, the number of its factors, then for each a power and a polynomial. In a LINEAR region
# it has one factor, of degree 1.
LINE = 3
SLOPE = LINE + CONSTANT + 1

# ---- A run is the states FROM < n ≤ TO, over which one formula holds and π only rises or only falls.
REGION, ORIGIN, FROM, TO, RISING, FIRST_BIRTH, FIRST_DEATH = range(7)
# Its sums are relative to its likeliest state, with k the distance from it: Σ π, Σ kπ, Σ k²π and three flows.
M0, M1, M2, DEATHS, ABANDONMENTS, SERVICES = range(7, 13)
# Call the greater of π_FROM and π_TO its top, whose logarithm is TOP. Relative to that, the lesser is
# DROP · exp(DEPTH) and the likeliest state is PEAK.
DROP, DEPTH, PEAK, TOP, RUN = range(13, 18)

# ---- The result at one point. END is the last state, or the one that STATUS complains of.
STATUS, END, REFUSALS, TERMS, MODE = range(5)
# These are sums of π, relative to the mode's. OFFSET and SQUARE are the moments of n − MODE.
MASS, EMPTY, FULL, WANTED, PRESENT, WAITING, BUSY, OFFSET, SQUARE = range(5, 14)
ADMITTED, DELAYED, ABANDONED, SERVED, RESULT = range(14, 19)

# ---- What a measure may need beyond masses and flows: EMPTY, FULL, or any sum weighted by the state.
NEEDS_EMPTY, NEEDS_FULL, NEEDS_MOMENTS = 1, 2, 4

DONE, UNSTABLE, HEAVY_TAIL, TOO_LARGE, BAD_BIRTH, BAD_DEATH = range(6)
