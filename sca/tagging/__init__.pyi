# The public names. Editors and type checkers read this file, and `lazy_loader` imports each name on first use.

from .comparison import Comparison as Comparison
from .comparison import compare as compare
from .double_tags import Shedding as Shedding
from .double_tags import shedding as shedding
from .exports import stock_inputs as stock_inputs
from .fitting import Fit as Fit
from .fitting import fit as fit
from .loading import load as load
from .profiles import Profile as Profile
from .profiles import profile as profile
from .sensitivities import Sensitivity as Sensitivity
from .sensitivities import sensitivity as sensitivity
from .side_experiments import handling_mortality as handling_mortality
from .side_experiments import reporting_rate as reporting_rate
from .simulation import SelfTest as SelfTest
from .simulation import self_test as self_test
from .simulation import simulate as simulate
from .study import Study as Study
