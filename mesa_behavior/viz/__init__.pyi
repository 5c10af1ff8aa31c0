from .app.page import ModelPage as ModelPage
from .app.panels.components import Curves as Curves
from .app.panels.components import Inspector as Inspector
from .app.panels.components import Population as Population
from .curves import plot_curves as plot_curves
from .experiments import plot_bands as plot_bands
from .experiments import plot_comparison as plot_comparison
from .experiments import plot_sweep as plot_sweep
