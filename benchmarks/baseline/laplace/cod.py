"""Laplace's method on North Sea cod, stated plainly: the baseline for the engine's speed.

It prints 145.5167, the objective that TMB reaches. The data are in STOCKSTAN_EXTERNAL_DATA.
"""

import os
import time
from pathlib import Path

import numpy as np
import stanli
from scipy import linalg, optimize

HERE = Path(__file__).parent
COD = Path(os.environ["STOCKSTAN_EXTERNAL_DATA"]) / "north_sea_cod"
AGES, FIRST_YEAR = 6, 1963


def lines(name):
    return [line.split() for line in (COD / name).read_text().splitlines() if line.strip()]


# The data. Each `at_` is a place in the vector of parameters, counted from 1.
caught, mortality = (np.array(lines(name)[5:], float) for name in ("cn.dat", "nm.dat"))
YEARS = len(mortality)
catch = np.zeros((YEARS, AGES))
catch[: len(caught)] = np.c_[caught[:, : AGES - 1], caught[:, AGES - 1 :].sum(1)]
rows, observations, H = lines("survey.dat")[2:], [], 8
while rows:
    (first, last), (young, old) = (map(int, rows[i][:2]) for i in (1, 3))
    when = np.mean(np.array(rows[2][2:4], float))
    for year, row in zip(range(first, last + 1), rows[4:], strict=False):
        for age in range(young, old + 1):
            value = float(row[1 + age - young]) / float(row[0])
            if value > 0:
                cell = (age - 1) * YEARS + year - FIRST_YEAR + 1
                observations.append((np.log(value), cell, when, H + 2 + age, H + 1 + (age > 1)))
    rows, H = rows[5 + last - first :], H + 2 + old
log_index, cell, when, at_q, at_sd = map(np.array, zip(*observations, strict=True))
at_scale = [H + y - 1992 if 1993 <= y <= 2005 else H + 14 for y in FIRST_YEAR + np.arange(YEARS)]
H += 13
data = {
    "Y": YEARS,
    "A": AGES,
    "H": H,
    "log_catch": np.log(np.where(catch > 0, catch, 1)),
    "seen": 1.0 * (catch > 0),
    "M": mortality[:, :AGES],
    "n_obs": len(cell),
    "log_index": log_index,
    "cell": cell,
    "time": when,
    "at_q": at_q,
    "at_sd": at_sd,
    "at_f_sd": [4, 5, 5, 5, 5, 5],
    "at_catch_sd": [6, 7, 8, 8, 8, 8],
    "at_scale": np.array(at_scale),
}
model = stanli.Model(stan_file=str(HERE / "cod.stan"), data=data)

# The colouring. partner[c, i] is the one state of colour c within a year of state i.
K = 2 * AGES
state = np.arange(K * YEARS)
year_of, colour = state // K, np.arange(3 * K)[:, None]
probes = np.c_[np.zeros((3 * K, H)), state % (3 * K) == colour]
partner_year = year_of + (colour // K - year_of + 1) % 3 - 1
partner, exists = partner_year * K + colour % K, (partner_year >= 0) & (partner_year < YEARS)
lower = exists & (state >= partner)


def gradient(x):
    return model.log_prob_grad(x)[1]


def density(x):
    try:
        return model.log_prob_grad(x)[0]
    except RuntimeError:
        return -np.inf


def hessian(x, here=None):
    """In lower banded form: by central differences, or forward from the gradient `here`."""
    if here is None:
        columns = [(gradient(x - 1e-4 * e) - gradient(x + 1e-4 * e)) / 2e-4 for e in probes]
    else:
        columns = [(here - gradient(x + 1e-6 * e)) / 1e-6 for e in probes]
    band = np.zeros((2 * K, len(state)))
    band[(state - partner)[lower], partner[lower]] = np.array(columns)[:, H:][lower]
    return band


def factor(band, ridge=0.0):
    try:
        return linalg.cholesky_banded(np.r_[band[:1] + ridge, band[1:]], lower=True)
    except linalg.LinAlgError:
        return factor(band, max(10 * ridge, 0.01))


def best_states(x, root):
    for iteration in range(200):
        lp, slope = model.log_prob_grad(x)
        if root is None or iteration % 4 == 3:
            root = factor(hessian(x, slope))
        step = np.r_[np.zeros(H), linalg.cho_solve_banded((root, True), slope[H:])]
        if step @ slope < 1e-14:
            break
        while np.abs(step).max() > 1e-12 and not density(x + step) >= lp - 1e-10:
            step /= 2
        x = x + step
    return x, lp


def inverse_blocks(band):
    """For each year, its blocks of the inverse with the year before, itself and the year after."""

    def block(i, j):
        r, c = i * K + np.arange(K)[:, None], j * K + np.arange(K)
        return band[abs(r - c), np.minimum(r, c)]

    filtered = [np.linalg.inv(block(0, 0))]
    for y in range(1, YEARS):
        filtered.append(
            np.linalg.inv(block(y, y) - block(y, y - 1) @ filtered[-1] @ block(y - 1, y))
        )
    found = np.zeros((YEARS, 3, K, K))
    found[-1, 1] = filtered[-1]
    for y in range(YEARS - 2, -1, -1):
        gain = filtered[y] @ block(y, y + 1)
        found[y, 2] = -gain @ found[y + 1, 1]
        found[y + 1, 0], found[y, 1] = found[y, 2].T, filtered[y] - found[y, 2] @ gain.T
    return found


def objective(parameters, last):
    x, lp = best_states(np.r_[parameters, last["x"][H:]], last["root"])
    band = hessian(x)
    root = factor(band)
    last.update(x=x, root=root)
    inverse = inverse_blocks(band)[year_of, partner_year - year_of + 1, state % K, colour % K]
    of_logdet, d = np.zeros(len(x)), 1e-3
    for e, w in zip(probes, np.c_[np.zeros((3 * K, H)), exists * inverse], strict=True):
        size = np.abs(w).max()
        p, m = d * (e + w / size), d * (e - w / size)
        of_logdet -= (
            size
            * (gradient(x + p) + gradient(x - p) - gradient(x + m) - gradient(x - m))
            / (4 * d * d)
        )
    v = np.r_[np.zeros(H), linalg.cho_solve_banded((root, True), of_logdet[H:] / 2)]
    d = 1e-4 / np.abs(v).max()
    slope = -gradient(x) + of_logdet / 2 + (gradient(x + d * v) - gradient(x - d * v)) / (2 * d)
    return -lp + np.log(root[0]).sum() - len(state) / 2 * np.log(2 * np.pi), slope[:H]


log_n = np.log(np.where(catch > 0, catch, catch[:-1].mean(0)) / 0.35)
start = np.r_[-1, -1, 0.5, np.full(H - 16, -1.0), np.zeros(13)]
for q in set(at_q):
    start[q - 1] = np.mean((log_index - log_n.T.ravel()[cell - 1])[at_q == q])
states = np.c_[log_n, np.full((YEARS, AGES), -0.5)]


def optimise():
    """The optimum, without standard errors, and the CPU seconds that it took."""
    last = {"x": np.r_[start, states.ravel()], "root": None}
    began = time.process_time()
    found = optimize.minimize(
        objective,
        start,
        (last,),
        "L-BFGS-B",
        jac=True,
        bounds=np.c_[start - 3, start + 3],
        options={"maxcor": 50, "gtol": 1e-3, "ftol": 1e-12},
    )
    return found, time.process_time() - began


if __name__ == "__main__":
    found, seconds = optimise()
    print(f"objective {found.fun:.4f} after {found.nfev} evaluations and {seconds:.1f} s")
