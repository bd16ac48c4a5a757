import numpy as np

import qmc_app
import qmc_core as qmc


def test_a_random_set_is_plotted_with_its_own_points():
    rule = qmc.LatinHypercube(16, 2, seed=1)
    drawn = [
        layer.array()[:, :2] for layer in qmc_app.plot_points(rule).traverse(specs=["Points", "Scatter"])
    ]
    np.testing.assert_allclose(np.sort(drawn[0], axis=0), np.sort(rule.points(), axis=0), atol=1e-6)
