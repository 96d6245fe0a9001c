import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_ad import InputError, load_model
from edge_ad.runtime.catalog import shipped
from edge_ad.training.recipe import load_recipe


@pytest.mark.parametrize("name", shipped())
def test_each_shipped_bundle_was_made_from_todays_recipe(name):
    recipe, manifest = load_recipe(name), load_model(name).manifest
    assert (recipe.frontend, recipe.thresholds) == (manifest.frontend, manifest.thresholds)
    assert [(m.feature, m.learner.name, m.scope, m.weight) for m in recipe.members] == [
        (m.feature, m.learner, m.scope, m.weight) for m in manifest.members
    ]
    assert manifest.training.dataset == "ds004504"


def test_the_paper_recipe_gives_the_maps_of_the_reproduction():
    recipe = load_recipe("mobilenetv2-paper")
    assert recipe.members[0].example_shape(recipe.frontend) == (29, 57)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encoding_line_ends_and_letter_case_do_not_matter(quick, tmp_path, encoding):
    text = "# µV\r\n\r\n" + quick.read_text().upper().replace("\n", "\r\n")
    (tmp_path / quick.name).write_bytes(text.encode(encoding))
    assert load_recipe(str(tmp_path / quick.name)) == load_recipe(str(quick))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("passes", "pases", "unknown field `pases`"),
        ("0.02", "0,02", "line 8"),
        ('"dense"', '"forest"', "forest"),
        ('"dense"', '"lcadnet"', "needs an image"),
        ("high = 24", "high = 90", "30 Hz at most"),
        ("validation_folds = 2", 'base = "x.toml"', "never ends"),
        ("validation_folds = 2", 'frontend.sites = ["O1", "Q9"]', "Q9"),
    ],
)
def test_a_faulty_recipe_is_refused_with_the_cause(quick, tmp_path, old, new, cause):
    (tmp_path / "x.toml").write_text(quick.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_recipe(str(tmp_path / "x.toml"))


@given(st.integers(0, 250), st.text('0159.-e"[]{}=,\n a', max_size=4), st.integers(0, 5))
def test_a_damaged_recipe_loads_or_gives_a_clear_error(quick, place, patch, cut):
    text, path = quick.read_text(), quick.with_name("damaged.toml")
    path.write_text(text[:place] + patch + text[place + cut :])
    try:
        assert load_recipe(str(path)).members
    except InputError as error:
        assert "damaged.toml" in str(error)
