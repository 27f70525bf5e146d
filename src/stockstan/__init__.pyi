# The public names. lazy-loader reads this file, as do editors and type checkers.

from . import figures as figures
from .api.advice import Advice as Advice
from .api.advice import project as project
from .api.check import Check as Check
from .api.check import check as check
from .api.evaluation import Evaluation as Evaluation
from .api.evaluation import batch as batch
from .api.evaluation import bridge as bridge
from .api.evaluation import compare as compare
from .api.evaluation import profile as profile
from .api.evaluation import retro as retro
from .api.evaluation import self_test as self_test
from .api.evaluation import sensitivity as sensitivity
from .api.fit import Fit as Fit
from .api.fit import fit as fit
from .api.fit import load as load
from .api.methods import apply_age_length_key as apply_age_length_key
from .api.methods import apply_index_rule as apply_index_rule
from .api.methods import catch_curve as catch_curve
from .api.methods import compare_methods as compare_methods
from .api.methods import fit_catch_effort as fit_catch_effort
from .api.methods import simplified_cohort as simplified_cohort
from .api.methods import split_by_species as split_by_species
from .api.methods import standardise_cpue as standardise_cpue
from .api.mse import mse as mse
from .errors import InputError as InputError
from .errors import StockstanError as StockstanError

__version__: str
