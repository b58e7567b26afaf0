import pytest

from evoforecast import EvoforecastError
from evoforecast.coordinator.space import load_space

MODEL = '[model]\nfamily = "gramz"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MODEL + "[search]\npopulaton = 5", r"\[search\] has an unknown key 'populaton'. Did you mean 'population'"),
        (MODEL + 'tunner = "bfgs"', r"\[model\] has an unknown key 'tunner'. Did you mean 'tuner'"),
        (MODEL + "[serch]", "Did you mean 'search'"),
        ('[model]\nfamly = "gramz"', "Did you mean 'family'"),
        ('[model]\nfamily = "gramps"', "Did you mean 'gramz'"),
        (MODEL + '[components.a]\nfamily = "narmax"\nsearch.patiense = 1', "Did you mean 'patience'"),
        (MODEL + 'design = "F"', "design = 'F': it should be 'A', 'B'"),
        (MODEL + "[search]\npopulation = 1", "population = 1: it should be greater than or equal to 2"),
        (MODEL + "[search]\nmutation = 0.9", "add up to 1.4"),
        (MODEL + '[components."a b"]\nfamily = "regression"', "appears in code"),
        (MODEL + '[components.a]\nfamily = "gramz"', r"Make it the \[model\]"),
        ('[model]\nfamily = "regression"\n[components.a]\nfamily = "regression"', "does not combine"),
        ("format = 2\n" + MODEL, "format 2.*Upgrade"),
        ("[model", "not valid TOML"),
        ("", "lacks the key 'model'"),
    ],
)
def test_a_mistake_in_a_search_space_is_named_with_its_fix(text, message, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(EvoforecastError, match=f"mine.toml.*{message}"):
        load_space(tmp_path / "mine.toml")


def test_a_misspelt_space_gets_a_suggestion():
    with pytest.raises(EvoforecastError, match="Did you mean 'narmax'"):
        load_space("narmaks")
