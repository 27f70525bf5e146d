# The public names. lazy-loader reads this file, as do editors and type checkers.

from . import figures as figures
from .api import Fit as Fit
from .api import fit as fit
from .api import load as load
from .checking import Check as Check
from .checking import check as check
from .errors import InputError as InputError
from .errors import StockstanError as StockstanError
from .evaluating import Evaluation as Evaluation
from .evaluating import batch as batch
from .evaluating import compare as compare
from .evaluating import retro as retro
from .evaluating import self_test as self_test
from .evaluating import sensitivity as sensitivity
from .methods import apply_age_length_key as apply_age_length_key
from .methods import catch_curve as catch_curve
from .methods import compare_methods as compare_methods
from .methods import fit_catch_effort as fit_catch_effort
from .methods import simplified_cohort as simplified_cohort
from .methods import split_by_species as split_by_species
from .methods import standardise_cpue as standardise_cpue
from .projections import Advice as Advice
from .projections import project as project

__version__: str
