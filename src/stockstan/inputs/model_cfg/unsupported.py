"""The fields of a `model.cfg` that must be switched off, as stockstan lacks what they turn on."""

import math

from stockstan.inputs.model_cfg.fields import NONE, Field, Fields, Value, is_na, shown
from stockstan.inputs.text import did_you_mean

_READ = (
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "keyLogFsta", "corFlag", "keyVarF"),
    *("keyVarLogN", "keyVarObs", "keyLogFpar", "keyQpow", "predVarObsLink", "obsCorStruct"),
    *("keyCorObs", "stockRecruitmentModelCode", "constRecBreaks", "noScaledYears"),
    *("keyScaledYears", "keyParScaledYA", "keyBiomassTreat", "fixVarToWeight"),
)
# What stockstan lacks, and for each of its fields the one value that leaves it off.
_LACKING: dict[str, dict[str, Value]] = {
    "likelihood but the lognormal": {"obsLikelihoodFlag": "LN"},
    "heavy-tailed errors": dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs"), 0),
    "biology as a random process": {
        **dict.fromkeys(("stockWeightModel", "catchWeightModel"), 0),
        **dict.fromkeys(("matureModel", "mortalityModel", "keyScaleMModel"), 0),
        **dict.fromkeys(("keyStockWeightMean", "keyStockWeightObsVar"), NONE),
        **dict.fromkeys(("keyCatchWeightMean", "keyCatchWeightObsVar"), NONE),
        **dict.fromkeys(("keyMatureMean", "keyMatureObsVar"), NONE),
        **dict.fromkeys(("keyMortalityMean", "keyMortalityObsVar", "keyMortalityCovariate"), NONE),
        "mortalityModelMeanStructure": NONE,
    },
    "mean or mode in place of the median of N": {"logNMeanAssumption": 0},
    "estimated initial state": {"initState": 0},
    "mean-reverting F": dict.fromkeys(("keyLogFmu", "keyLogFrho"), NONE),
    "bounds on F": {
        f"keyLogFbound{kind}_{name}": NONE
        for kind in ("", "TAC")
        for name in ("kappa", "alpha", "tau")
    },
    "seasons": {
        "keyLogFseason": NONE,
        "isFishingSeason": 1,
        "seasonFirstYear": -math.inf,
        "seasonFixedEffect": 0,
    },
    "autocorrelation of recruitment in SAM": {"recruitmentAutocorrelation": 0},
    "scaling of fecundity": {"fecundityScaling": 1},
    "changing variance of recruitment": {"recVarScaleDegree": 0},
}
_OFF = {name: (off, what) for what, fields in _LACKING.items() for name, off in fields.items()}
# The same for fields that are off only as a whole list, or when empty.
_OFF_LISTS: dict[str, tuple[list[Value], str]] = {
    "keyXtraSd": ([], "extra SD for single observations (but see `data.index_precision`)"),
    "keyVarLogP": ([], "process for split surveys"),
    "seasonTimes": ([0, 1], "seasons"),
}


def refuse_unsupported(fields: Fields) -> None:
    for name, field in fields.given.items():
        if name in _OFF:
            _check_off(field, *_OFF[name])
        elif name in _OFF_LISTS:
            off, what = _OFF_LISTS[name]
            if field.values not in ([], off):
                wanted = " ".join(map(shown, off)) or "empty"
                raise field.error(f"stockstan has no {what}, so this must be {wanted}.")
        elif name not in _READ:
            suggestion = did_you_mean(name, [*_READ, *_OFF, *_OFF_LISTS])
            raise field.error(f"unknown field. If it is switched off, remove it.{suggestion}")


def _check_off(field: Field, off: Value, what: str) -> None:
    for row, (_, values) in enumerate(field.rows):
        for value in values:
            if (NONE if is_na(value) else value) != off:
                message = f"stockstan has no {what}, so this must be {shown(off)}"
                raise field.error(f"{message}; found {shown(value)}.", row)
