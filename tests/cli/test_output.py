import pandas as pd

from stockstan.cli.output import show_table


def test_a_wide_table_keeps_its_names_whole_in_80_columns(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    row = {"Model run": "simulated_yddm_hs", "Method": "MCMC", "Verdict": "yellow"}
    row |= {"Biomass (kt)": 368.0, "B/Bmsy": 0.843, "F/Fmsy": 1.42, "Rho": -0.00567}
    show_table(pd.DataFrame([row | {"MSE": 1.33, "MASE": 0.599}]))
    last = capsys.readouterr().out.splitlines()[-1]
    assert " ".join(last.split()) == (
        "simulated_yddm_hs MCMC yellow 368 0.843 1.42 -0.00567 1.33 0.599"
    )
