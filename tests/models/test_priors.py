import math

import pandas as pd
import pytest
import stanli
from scipy import stats

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_stock
from stockstan.models.peel import until
from stockstan.models.priors import Parameter, Prior, resolve, stan_data, uniform
from stockstan.storage.stocks import decode_stock, encode_stock

PARAMETERS = {
    "ssb0": Parameter(Prior("lognormal", 5, 1), flat=uniform(10, 1000)),
    "steepness": Parameter(uniform(0.201, 1), least=0.2, most=1),
    "initial_depletion": Parameter(uniform(0.01, 0.99), most=1),
    "sigma_r": Parameter(Prior("lognormal", -1, 1)),
    "catchability": Parameter(Prior("loguniform", 0.1, 5, 0.1, 5)),
    "effect": Parameter(Prior("normal", 0, 0.5, -5, 5), least=-5, most=5),
}


def stock_with(priors):
    catch = pd.DataFrame({"year": [2001, 2002], "catch": [1, 2]})
    return read_stock({"model": "yddm", "priors": priors}, tables={"catch": catch})


def prior(name, spec):
    return resolve(stock_with({"preset": "general", name: spec}), PARAMETERS)[name]


def test_the_preset_and_natural_forms_survive_every_change(tmp_path):
    stock = stock_with({"ssb0": {"lognormal": {"median": 200, "cv": 1}}})
    assert stock.config.prior_preset is None
    stock = with_overrides(stock, {"priors.preset": "general"})
    write_stock(stock, tmp_path)
    for again in (
        read_stock(tmp_path / "config.yaml"),
        decode_stock(encode_stock(stock)),
        until(stock, 2001),
        with_overrides(stock, {"priors.sigma_r": {"fixed": 0.5}}),
    ):
        assert again.config.prior_preset == "general"
        assert resolve(again, PARAMETERS)["ssb0"].a == pytest.approx(math.log(200))
    assert with_overrides(stock, {"priors.preset": None}).config.prior_preset is None


@pytest.mark.parametrize("centre", ["median", "mean"])
def test_a_lognormal_has_the_centre_and_cv_asked_for(centre):
    found = prior("ssb0", {"lognormal": {centre: 200, "cv": 0.7}})
    law = stats.lognorm(found.b, scale=math.exp(found.a))
    assert (getattr(law, centre)(), law.std() / law.mean()) == pytest.approx((200, 0.7))


@pytest.mark.parametrize("spread", [{"sd": 0.09}, {"cv": 0.1}])
def test_a_beta_has_the_mean_and_spread_asked_for(spread):
    found = prior("initial_depletion", {"beta": {"mean": 0.9, **spread}})
    law = stats.beta(found.a, found.b)
    assert (law.mean(), law.std()) == pytest.approx((0.9, 0.09))


@pytest.mark.parametrize(
    ("name", "spec", "expected"),
    [
        ("steepness", {"normal": {"mean": 0.7, "sd": 0.1}}, Prior("normal", 0.7, 0.1, 0.2, 1)),
        ("ssb0", {"lognormal": [9, 1]}, Prior("lognormal", 9, 1)),
        ("ssb0", "loguniform", Prior("loguniform", 10, 1000, 10, 1000)),
        ("catchability", "uniform", uniform(0.1, 5)),
        ("effect", None, Prior("normal", 0, 0.5, -5, 5)),
        ("effect", {"normal": [-3, 1]}, Prior("normal", -3, 1, -5, 5)),
        ("effect", {"fixed": 0}, Prior("fixed", 0, 0, 0, 0)),
    ],
)
def test_forms(name, spec, expected):
    assert prior(name, spec) == expected


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("sigma_r", {"normal": [0, 0.01]}),
        ("steepness", {"normal": [0, 1]}),
        ("steepness", {"normal": [0.7, 1000]}),
        ("steepness", {"lognormal": [0, 100]}),
        ("steepness", {"beta": [1, 1]}),
        ("initial_depletion", {"lognormal": {"median": 1, "cv": 0.1}}),
        ("initial_depletion", {"normal": [1, 0.001]}),
        ("ssb0", {"lognormal": [25, 0.1]}),
    ],
)
def test_a_cut_or_wide_prior_is_accepted(name, spec):
    assert prior(name, spec).family in spec


@pytest.mark.parametrize(
    ("name", "spec", "message"),
    [
        (
            "steepness",
            {"lognormal": [0.7, 0.2]},
            r"centred on 2.01, .* 0.2 to 1\. .*\{lognormal: \{median: 0.7, cv: 0.2\}\}",
        ),
        ("ssb0", {"lognormal": [2000, 0.5]}, r"exp\(2000\), .*median: 2000, cv: 0.5"),
        ("initial_depletion", {"normal": [90, 10]}, "centred on 90, .* 0 to 1"),
        ("steepness", {"beta": {"mean": 0.1, "sd": 0.01}}, "centred on 0.1,"),
        ("sigma_r", {"normal": [-1, 0.2]}, "centred on -1,"),
        ("steepness", {"beta": {"mean": 0.9, "sd": 0.4}}, "`sd` must be below 0.3"),
        ("steepness", {"beta": {"mean": 0.9}}, "one of `sd` and `cv`"),
        ("ssb0", {"lognormal": {"mean": 2, "median": 2, "cv": 1}}, "one of `median` and `mean`"),
        ("ssb0", {"lognormal": {"median": 2, "sd": 1}}, "sd: unknown key"),
        ("sigma_r", "uniform", "give a range"),
        ("sigma_r", "general", "found `general`"),
        ("preset", "generl", "priors.preset: .*Did you mean `general`"),
        ("preset", {"fixed": 1}, "priors.preset: should be 'general' or 'thesis'"),
        ("presets", "general", "`presets` is an unknown key. Write `preset: general`"),
    ],
)
def test_faults_are_named(name, spec, message):
    with pytest.raises(InputError, match=message):
        prior(name, spec)


def test_stan_is_told_which_bounds_there_are():
    data = stan_data([uniform(1, 2), Prior("lognormal", 0, 1), prior("effect", None)])
    assert data["prior_bounded"] == [1, 0, 1]
    assert data["prior_numbers"] == [[1, 2, 1, 2], [0, 1, 0, 0], [0, 0.5, -5, 5]]


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        ([1, 0, 0.1], 0),
        ([2, 1e9, 0.5], 0),
        *(([x, 1, 0.3], -math.inf) for x in (0.999, 2.001)),
        ([1.5, -0.001, 0.3], -math.inf),
        *(([1.5, 1, x], -math.inf) for x in (0.099, 0.501)),
    ],
)
def test_stan_gives_no_density_outside_the_bounds(repo, point, expected):
    functions = (repo / "stan/model/priors.stan").read_text(encoding="utf-8")
    program = """
        data { matrix[2, 4] prior_numbers; array[2] int prior_bounded; }
        parameters { vector[2] x; vector[1] y; }
        model { x ~ within_priors(prior_numbers, prior_bounded); y ~ within(0.1, 0.5); }
    """
    data = stan_data([uniform(1, 2), Prior("lognormal", 0, 1)])
    model = stanli.Model(stan_code=f"functions {{\n{functions}\n}}{program}", data=data)
    assert model.log_prob_grad(point)[0] == expected
