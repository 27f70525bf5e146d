import pytest
import toy

from stockstan.errors import ResultsWarning, StockstanError
from stockstan.storage import claim, load_assessment
from stockstan.workflows import files, saving


@pytest.fixture(autouse=True)
def plain_report(monkeypatch):
    """The real report takes seconds, and has tests of its own."""

    def write(assessment, folder, advice, evaluations, findings=None):
        words = ["report", *filter(None, [advice])]
        (folder / "report.html").write_text(" ".join(words), encoding="utf-8")

    monkeypatch.setattr(saving, "write_report", write)
    monkeypatch.setattr(files, "saved_evaluations", lambda *arguments, **options: [])
    monkeypatch.setattr(files, "read_advice", lambda fit, folder: "ABC")


def save(path, seed=1, part=None):
    def write(staging):
        (staging / f"{part}.json").write_bytes(b'{"format": 1}')

    with claim(path) as folder:
        saving.save(toy.assessment(seed), folder, {part: write} if part else None)
    return {path.stem for path in path.glob("*.json")} - {"summary", "fit"}


def test_parts_of_the_same_fit_stand_together(tmp_path):
    save(tmp_path)
    save(tmp_path, part="advice")
    assert save(tmp_path, part="retro") == {"advice", "retro"}
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == "report ABC"


def test_no_part_outlives_its_fit(tmp_path):
    save(tmp_path, part="advice")
    assert save(tmp_path, seed=2, part="retro") == {"retro"}
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == "report"
    assert load_assessment(tmp_path).stock.config.sampler.seed == 2
    assert save(tmp_path, seed=2) == {"retro"}
    with pytest.warns(ResultsWarning, match="removed: retro"):
        assert save(tmp_path, seed=3) == set()
    assert not (tmp_path / "kept").exists()


def test_unrecorded_advice_is_moved_away_from_a_new_fit(tmp_path):
    (tmp_path / "advice.json").write_bytes(b"{}")
    assert save(tmp_path) == set()
    assert (tmp_path / "kept" / "advice.json").exists()


def test_a_disk_that_fills_leaves_the_earlier_results(tmp_path):
    resource = pytest.importorskip("resource")
    save(tmp_path, part="advice")
    toy.assessment(2)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    size = (tmp_path / "posterior.nc").stat().st_size
    resource.setrlimit(resource.RLIMIT_FSIZE, (size // 2, before[1]))
    try:
        with pytest.raises(StockstanError, match=r"Free some disk space.*unchanged"):
            save(tmp_path, seed=2)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert load_assessment(tmp_path).draws.equals(toy.assessment(1).draws)
    assert (tmp_path / "advice.json").exists()
    assert not (tmp_path / ".stockstan" / "new").exists()
