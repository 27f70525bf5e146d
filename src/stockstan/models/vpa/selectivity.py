"""Selectivity: each year's F at age, with the plus group's tied to the age before, over a scale."""

import numpy as np

from stockstan.arrays import Bools, Floats, Ints
from stockstan.inputs.schema.vpa import Vpa


def tied_f(f: Floats, options: Vpa, widths: Ints | None = None) -> Floats:
    """F as (trial, year, age), with F[A] = alpha F[A-1] exactly, which Pope's own F misses.

    `widths` are the numbers of ages that the years have, if not all.
    """
    if widths is None:
        return np.concatenate([f[..., :-1], options.plus_group_f_ratio * f[..., -2:-1]], axis=-1)
    years, tied = np.arange(len(widths)), f * (np.arange(f.shape[-1]) < widths[:, None])
    tied[:, years, widths - 1] = options.plus_group_f_ratio * f[:, years, widths - 2]
    return tied


def selectivity(f: Floats, options: Vpa, widths: Ints | None = None) -> Floats:
    """It is 0 in a year whose scale is 0."""
    tied = tied_f(f, options, widths)
    match options.selectivity_scale:
        case "oldest":
            scale = tied[:, np.arange(f.shape[1]), -1 if widths is None else widths - 1]
        case "greatest":
            scale = tied.max(axis=-1)
        case "sum":
            scale = tied.sum(axis=-1)
        case "none":
            return tied
    return tied / np.where(scale > 0, scale, np.inf)[..., None]


def has_selectivity(catch: Floats, options: Vpa, widths: Ints | None = None) -> Bools:
    """The years with a catch at the ages that set the scale."""
    return selectivity(catch[None], options, widths)[0].any(axis=-1)


def mean_selectivity(f: Floats, options: Vpa) -> Floats:
    """Over the years that have one, as (trial, age)."""
    each = selectivity(f, options)
    return each.sum(axis=1) / each.any(axis=-1).sum(axis=1, keepdims=True)
