"""Merits straight from their definitions, in 200-bit arithmetic. Nothing here comes from the package."""

import functools
import itertools
import math

import mpmath

mp = mpmath.mp.clone()
mp.prec = 200


def subsets(dimension):
    return [
        u for order in range(1, dimension + 1) for u in itertools.combinations(range(1, dimension + 1), order)
    ]


# Weights, as functions of a projection with coordinates from 1


def pod(orders, coordinates):
    return lambda u: mp.mpf(orders[len(u) - 1]) * mp.fprod(coordinates[j - 1] for j in u)


def spod(orders, coordinates):
    def weight(u):
        choices = itertools.product(range(1, len(coordinates[0]) + 1), repeat=len(u))
        return mp.fsum(
            orders[sum(nu) - 1] * mp.fprod(coordinates[j - 1][v - 1] for j, v in zip(u, nu, strict=True))
            for nu in choices
        )

    return weight


# Kernels


@functools.cache
def lattice_kernel(figure, n):
    """ω(r/n) for every r."""
    alpha = mp.mpf(float(figure[1:]))
    if figure[0] == "P" and alpha % 2 == 0:
        scale = -((-4 * mp.pi**2) ** int(alpha / 2)) / mp.factorial(alpha)
        return [scale * mp.bernpoly(int(alpha), mp.mpf(r) / n) for r in range(n)]
    if figure[0] == "R":
        terms = [(h, mp.mpf(abs(h)) ** -alpha) for h in range(-((n - 1) // 2), n // 2 + 1) if h]
    else:
        shifts = [mp.mpf(h) / n for h in range(1, n + 1)]
        terms = [(h, 2 * mp.zeta(alpha, shift) / n**alpha) for h, shift in enumerate(shifts, 1)]
    cosines = [mp.cospi(mp.mpf(2 * r) / n) for r in range(n)]
    return [mp.fsum(c * cosines[h * r % n] for h, c in terms) for r in range(n)]


@functools.cache
def net_kernel(figure, k, d, bit_length):
    two = mp.mpf(2)
    y = two ** (bit_length - 1 - k) if bit_length else 0
    if figure == "R":
        return -mp.log(y, 2) / 2 if y else 1 + mp.mpf(k) / 2
    if figure == "IB":
        return two ** (d - 1) * (1 - y ** (d - 1) * (2**d - 1)) / (2 ** (d - 1) - 1)
    alpha = mp.mpf(float(figure.lstrip("PIAC")))
    if figure[0] == "P":
        mu = 1 / (1 - two ** (1 - alpha))
        return mu - (mu + 1) * (2 * y) ** (alpha - 1)
    m = int(min(alpha, d))
    if figure.startswith("IA"):
        return (1 - y ** (m - 1) * (2**m - 1)) / (two ** ((alpha + 2) / 2) * (2 ** (m - 1) - 1))
    return (1 - y ** (2 * m) * (2 ** (2 * m + 1) - 1)) / (two**alpha * (2 ** (2 * m) - 1))


def lattice_columns(figure, n, vector):
    table = lattice_kernel(figure, n)
    return [[table[i * z % n] for i in range(n)] for z in vector]


def net_columns(figure, matrices, d=1):
    """One column for each coordinate, made of d components."""
    k = len(matrices[0])
    columns = [[net_kernel(figure, k, d, x.bit_length()) for x in digits(matrix)] for matrix in matrices]
    if d == 1:
        return columns
    alpha = 0 if figure == "IB" else int(figure[2:])
    exponents = {
        "IA": mp.mpf(alpha * (2 * d - 1)) / 2,
        "IB": 0,
        "IC": alpha * (2 * d - 1) + 2 * max(d - alpha, 0),
    }
    deltas = [2.0**-r if figure == "IB" else 1 for r in range(1, d + 1)]
    return [
        [
            mp.mpf(2) ** exponents[figure[:2]]
            * (mp.fprod(1 + a * b for a, b in zip(deltas, point, strict=False)) - 1)
            for point in zip(*columns[j : j + d], strict=True)
        ]
        for j in range(0, len(columns), d)
    ]


def projection_mean(columns, u):
    return mp.fsum(mp.fprod(point) for point in zip(*(columns[j - 1] for j in u), strict=True)) / len(
        columns[0]
    )


def weighted(distance, weight, dimension, q):
    terms = [(weight(u), u) for u in subsets(dimension)]
    if q == math.inf:
        return max([w * distance(u) for w, u in terms if w], default=0)
    return mp.fsum(w * distance(u) ** q for w, u in terms if w)


def kernel_merit(columns, weight, q=2):
    """With q = 2, also the merit of an interlaced rule."""
    return weighted(lambda u: mp.sqrt(max(projection_mean(columns, u), 0)), weight, len(columns), q)


# Nets: a matrix is its k columns of k digits


def digits(matrix):
    """The coordinate of every point, as a k-digit integer."""
    values = [0]
    for column in matrix:
        values += [value ^ column for value in values]
    return values


def remainder(a, modulus):
    while a.bit_length() >= modulus.bit_length():
        a ^= modulus << (a.bit_length() - modulus.bit_length())
    return a


def polynomial_matrix(modulus, a):
    k = modulus.bit_length() - 1
    columns = []
    for c in range(k):
        rest, column = remainder(a << c, modulus), 0
        for _ in range(k):
            column = 2 * column + (2 * rest >> k)
            rest = remainder(2 * rest, modulus)
        columns.append(column)
    return columns


def is_equidistributed(matrices, depths):
    k = len(matrices[0])
    boxes = [
        [x >> (k - depth) for x in digits(matrix)] for matrix, depth in zip(matrices, depths, strict=True)
    ]
    return len(set(zip(*boxes, strict=True))) == 2 ** sum(depths)  # the boxes that are hit are hit equally


def t_value(matrices):
    """By counting points in boxes."""
    k = len(matrices[0])
    for t in range(k):
        shapes = (p for p in itertools.product(range(k - t + 1), repeat=len(matrices)) if sum(p) == k - t)
        if all(is_equidistributed(matrices, depths) for depths in shapes):
            return t
    return k


def box_distance(figure, matrices):
    k, order = len(matrices[0]), len(matrices)
    if figure.endswith("gap"):
        return k // order - max(r for r in range(k // order + 1) if is_equidistributed(matrices, [r] * order))
    t = t_value(matrices)
    if figure.endswith("starDisc"):
        return 2.0 ** (t - k) * sum(math.comb(k - t, i) for i in range(order))
    return 1 / 6 + 4**t * (k - t) ** (order - 1) if figure.endswith("L2Disc") else t


# The spectral test


def shortest_dual(n, vector):
    """The least squared length, by trying longer and longer vectors."""

    def exists(rest, budget, total):
        if not rest:
            return budget == 0 and total % n == 0
        reach = math.isqrt(budget)
        return any(exists(rest[1:], budget - h * h, total + h * rest[0]) for h in range(-reach, reach + 1))

    return next(length for length in itertools.count(1) if exists(vector, length, 0))


def spectral_distance(n, vector):
    t = len(vector)
    powers = [1, 4 / 3, 2, 4, 8, 64 / 3, 64, 256]
    gamma = (
        powers[t - 1] ** (1 / t) if t <= 8 else [2, 2.0583720179295, 2.140198065871, 2.3094010767585][t - 9]
    )
    return math.sqrt(gamma * n ** (2 / t) / shortest_dual(n, vector)) if t > 1 else math.gcd(vector[0], n)


# Searches


def lattice_merit(figure, n, weight, q=2):
    return lambda vector: kernel_merit(lattice_columns(figure, n, vector), weight, q)


def polynomial_merit(figure, modulus, weight, d=1):
    def merit(vector):
        matrices = [polynomial_matrix(modulus, a) for a in vector]
        return kernel_merit(net_columns(figure, matrices, d), weight)

    return merit


def polynomial_units(modulus):
    k = modulus.bit_length() - 1
    return [a for a in range(1, 2**k) if len(set(digits(polynomial_matrix(modulus, a)))) == 2**k]


def units(n):
    return [z for z in range(1, n) if math.gcd(z, n) == 1]


def first_best(candidates, merit):
    """The first of those that tie for the least merit."""
    scored = [(merit(candidate), candidate) for candidate in candidates]
    least = min(score for score, _ in scored)
    return next(candidate for score, candidate in scored if score <= least * (1 + 1e-14))


def cbc(first, candidates, count, merit):
    vector = [first]
    while len(vector) < count:
        vector = first_best([[*vector, z] for z in candidates], merit)
    return vector
