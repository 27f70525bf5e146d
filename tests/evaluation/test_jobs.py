import toy

from stockstan.engines import installation
from stockstan.evaluation import jobs
from stockstan.evaluation.jobs import Job


def test_a_kept_fit_is_not_reused_under_another_engine_or_library(monkeypatch, tmp_path):
    def keys(version):
        found = version and installation.Installation(tmp_path, version)
        monkeypatch.setattr(installation, "find_cmdstan", lambda: found)
        return [Job("a", toy.stock(), whole).key for whole in (True, False)]

    whole, refits = zip(*map(keys, (None, (2, 38), (2, 39))), strict=True)
    assert (len(set(whole)), len(set(refits))) == (3, 1)
    monkeypatch.setattr(jobs, "_libraries", lambda: "later ones")
    assert not {*keys(None)} & {*whole, *refits}
