"""The lessons' numbers, from their definitions."""

import itertools
import math

import numpy as np
from scipy import integrate


def read(text):
    """A number as a lesson prints it."""
    mantissa, _, exponent = text.replace("−", "-").replace(",", "").partition(" × 10")
    power = exponent.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")) or "0"
    return float(mantissa.split()[-1]) * 10 ** int(power)


def integral(f):
    return integrate.dblquad(f, 0, 1, 0, 1, epsabs=1e-13)[0]


def star_discrepancy(points):
    x, y = np.transpose(points)
    return max(
        max(a * b - np.mean((x < a) & (y < b)), np.mean((x <= a) & (y <= b)) - a * b)
        for a in [*x, 1]
        for b in [*y, 1]
    )


def variation(f, cells=200):
    """Hardy and Krause's, anchored at (1, 1), on a grid."""
    values = f(*np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2))
    mixed = np.diff(np.diff(values, axis=0), axis=1)
    return sum(np.abs(part).sum() for part in (mixed, np.diff(values[-1]), np.diff(values[:, -1])))


def radical_inverse(index, base, mixings=0):
    """After Faure's mixing of the digits, applied that many times."""
    digits = [index // base**k % base for k in range(12)]
    for _ in range(mixings):
        digits = [sum(math.comb(i, k) * digits[i] for i in range(k, 12)) % base for k in range(12)]
    return sum(digit / base ** (k + 1) for k, digit in enumerate(digits))


def box_counts(points, columns, rows):
    return [
        sum(k <= x * columns < k + 1 and m <= y * rows < m + 1 for x, y in points)
        for k, m in itertools.product(range(columns), range(rows))
    ]


def t_value(points, m):
    def fair(total):
        return all(len(set(box_counts(points, 2**a, 2 ** (total - a)))) == 1 for a in range(total + 1))

    return next(t for t in range(m + 1) if fair(m - t))


def p2(n, vector, weights):
    x = np.outer(np.arange(n), vector) % n / n
    return np.prod(1 + np.array(weights) * 2 * np.pi**2 * (x**2 - x + 1 / 6), axis=1).mean() - 1


def walsh(k, x):
    sign = 1
    while k:
        digit, x = divmod(2 * x, 1)
        sign *= -1 if digit and k % 2 else 1
        k //= 2
    return sign


def walsh_coefficient(k, cells=64):
    """Of eˣ."""
    return math.fsum(walsh(k, i / cells) * math.exp(i / cells) * math.expm1(1 / cells) for i in range(cells))


def interlace(coordinates, bits):
    digits = "".join(map("".join, zip(*(f"{int(x * 2**bits):0{bits}b}" for x in coordinates), strict=True)))
    return int(digits, 2) / 2 ** len(digits)


def asian_payoff(normals):
    """On 12 dates, date by date."""
    prices = 100 * np.exp(np.cumsum((0.05 - 0.5**2 / 2) / 12 + 0.5 * normals / math.sqrt(12), axis=1))
    return math.exp(-0.05) * np.maximum(prices.mean(axis=1) - 100, 0)
