from .learn.alone import lesson as lesson
from .plots import plot_matrices as plot_matrices
from .plots import plot_merit as plot_merit
from .plots import plot_points as plot_points
from .plots import plot_projections as plot_projections
from .plots import plot_variances as plot_variances
from .workbench import Workbench as Workbench
