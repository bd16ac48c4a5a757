"""Good starting points, as values of the form."""

from typing import Any

PRESETS: dict[str, dict[str, Any]] = {
    "A small lattice, to look at": {},
    "General purpose: 2^16 points, 100 dimensions": {"n": "2^16", "dimension": "100", "distinct": True},
    "Every power of 2 up to 2^18 (embedded)": {
        "n": "2^18",
        "dimension": "32",
        "embedded": True,
        "levels": "8,18",
        "normalization": 1,
    },
    "Equal coordinates, mostly in pairs (finance)": {
        "n": "16381",
        "dimension": "32",
        "weights": "order-dependent",
        "orders": "1, 0.1, 0.01",
    },
    "PDE with random coefficients (POD weights)": {
        "n": "16381",
        "dimension": "100",
        "weights": "POD",
        "gamma": "0.1/j^2.6",
        "orders": "factorial(l)^1.3",
    },
    "Smooth and periodic (α = 4)": {"n": "4093", "dimension": "8", "alpha": "4", "gamma": "1/j^4"},
    "Smooth, not periodic (interlaced)": {
        "construction": "polynomial",
        "n": "2^12",
        "dimension": "10",
        "interlacing": 2,
        "gamma": "0.1/j^3",
    },
    "Sobol' net with good pairs": {
        "construction": "sobol",
        "n": "2^12",
        "dimension": "20",
        "figure": "projdep:t-value",
        "weights": "order-dependent",
        "orders": "0, 1",
    },
    "Joe and Kuo's Sobol' net, as it is": {"construction": "sobol", "method": "evaluation"},
    "Korobov lattice by the spectral test": {
        "n": "1021",
        "dimension": "8",
        "figure": "spectral",
        "weights": "order-dependent",
        "orders": "0, 1, 1, 1",
        "method": "Korobov",
    },
}
