"""A small Lowestoft folder, with ages 1 to 5 and three fleets, and a model.cfg for it."""

from stockstan.inputs.load import read_stock

CATCH = "catch\n1 2\n2001 2004\n1 5\n2\n50 40 30 20 10\n"
# Not in the order of their names, which must not matter.
SURVEYS = """surveys
103
trawl
2001 2004
1 1 0.5 0.7
1 3
1 9 6 3
1 8 5 2
1 7 4 2
1 6 5 1
eggs
2001 2004
1 1 0.25 0.25
-1 -1
1 70
1 60
1 50
1 55
acoustic
2003 2004
1 1 0.1 0.1
3 5
1 5 3 2
1 4 3 1
"""
NO = "-1 -1 -1 -1 -1"
FIELDS = {
    "minAge": "1",
    "maxAge": "5",
    "maxAgePlusGroup": "1",
    "keyLogFsta": f"0 1 2 3 3/{NO}/{NO}/{NO}",
    "corFlag": "2",
    "keyLogFpar": f"{NO}/0 1 2 -1 -1/3 -1 -1 -1 -1/-1 -1 4 5 5",
    "keyVarF": f"0 0 0 0 0/{NO}/{NO}/{NO}",
    "keyVarLogN": "0 1 1 1 1",
    "keyVarObs": "0 0 0 0 0/1 1 1 -1 -1/2 -1 -1 -1 -1/-1 -1 3 3 3",
    "keyBiomassTreat": "-1 -1 0 -1",
    "fbarRange": "2 4",
}


def cfg_text(**fields):
    """A `/` parts rows, and None leaves a field out."""
    given = {name: rows for name, rows in (FIELDS | fields).items() if rows is not None}
    blocks = [f"${name}\n# about it\n {rows}\n".replace("/", "\n ") for name, rows in given.items()]
    return "# Configuration saved\n\n" + "\n".join(blocks)


def read_folder(folder, config=None, **files):
    """`lf_dat` is the text of lf.dat."""
    for name, text in ({"cn_dat": CATCH, "survey_dat": SURVEYS} | files).items():
        (folder / ".".join(name.rsplit("_", 1))).write_text(text, encoding="utf-8")
    (folder / "stock.yaml").write_text("model: sam\ndata: {lowestoft: .}\n")
    return read_stock(folder / "stock.yaml", overrides=config)
