"""Slow, obvious versions of the test integrands and of the ANOVA."""

import itertools
import math

import numpy as np
from scipy.stats import norm


def subsets(coordinates):
    coordinates = list(coordinates)
    return [u for size in range(1, len(coordinates) + 1) for u in itertools.combinations(coordinates, size)]


def gauss_grid(dimension, nodes):
    """A product Gauss-Legendre rule on the cube: points, and weights along one axis."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    return np.array(list(itertools.product((x + 1) / 2, repeat=dimension))), w / 2


def anova_variances(f, dimension, nodes=12):
    """{u: σ_u²} from conditional means on a product grid, by inclusion and exclusion."""
    points, w = gauss_grid(dimension, nodes)
    values = f(points).reshape([nodes] * dimension)

    def average(array, axes):
        for axis in sorted(axes, reverse=True):
            array = np.tensordot(array, w, (axis, 0))
        return array

    mean, variances = average(values, range(dimension)), {}
    for u in subsets(range(dimension)):
        given = average(values, set(range(dimension)) - set(u))
        closed = average((given - mean) ** 2, range(len(u)))
        variances[u] = float(closed) - sum(variances[v] for v in subsets(u)[:-1])
    return variances


def worst_case(x, weight_of, alpha):
    bernoulli = {2: lambda t: t - 1 / 2, 4: lambda t: t * t - t + 1 / 6}[alpha]
    scale = (2 * math.pi) ** (alpha // 2) / math.factorial(alpha // 2)
    return sum(
        math.sqrt(weight_of([j + 1 for j in u])) * math.prod(scale * bernoulli(x[j]) for j in u)
        for u in subsets(range(len(x)))
    )


def asian_step_by_step(x):
    price, total, step = 100.0, 0.0, 1 / len(x)
    for u in x:
        price *= math.exp((0.05 - 0.5**2 / 2) * step + 0.5 * math.sqrt(step) * norm.ppf(u))
        total += price
    return math.exp(-0.05) * max(total / len(x) - 100, 0)


def longest_path(x):
    means = [13, 5.5, 7, 5.2, 16.5, 14.7, 10.3, 6, 4, 20, 3.2, 3.2, 16.5]
    times = [
        max(0, norm.ppf(u, mean, mean / 4)) if arc in (0, 1, 3, 10, 11) else -mean * math.log(1 - u)
        for arc, (u, mean) in enumerate(zip(x, means, strict=True))
    ]
    paths = [(1, 5, 10), (0, 2, 5, 10), (0, 4, 10), (0, 3, 7, 9, 10), (0, 3, 7, 8, 12), (0, 3, 6, 11, 12)]
    return max(sum(times[arc] for arc in path) for path in paths)
