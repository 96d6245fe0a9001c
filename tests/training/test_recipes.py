import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from edge_ad import InputError, load_model
from edge_ad.runtime.catalog import shipped
from edge_ad.training.learners.catalog import Dense, Knn, ResNet18
from edge_ad.training.recipe import FitSettings, Recipe
from edge_ad.training.recipe_files import load_recipe

# These bundles predate the record of their recipe. Drop a row when its model is next rebuilt.
UNRECORDED = {
    "spectral": (
        5,
        Dense(l2=1.0),
        FitSettings(
            passes=2, pass_examples=25600, batch_size=256, learning_rate=0.003, distorted_copies=2
        ),
    ),
    "pbp": (1, Knn(), FitSettings()),
    "qeeg": (
        1,
        ResNet18(width=0.25),
        FitSettings(passes=6, pass_examples=1024, label_smoothing=0.1, distorted_copies=2),
    ),
}


@pytest.mark.parametrize("name", shipped())
def test_each_shipped_bundle_was_made_from_todays_recipe(name):
    recipe, manifest = load_recipe(name), load_model(name).manifest
    assert (recipe.frontend, recipe.thresholds) == (manifest.frontend, manifest.thresholds)
    assert [(m.feature, m.learner.name, m.scope, m.weight) for m in recipe.members] == [
        (m.feature, m.learner, m.scope, m.weight) for m in manifest.members
    ]
    if manifest.recipe is None:
        (member,) = recipe.members
        assert (recipe.rounds, member.learner, member.fit) == UNRECORDED[name]
    else:
        assert msgspec.convert(manifest.recipe, Recipe) == recipe


@pytest.mark.parametrize("name", shipped())
def test_each_shipped_bundle_was_fitted_on_licensed_cohorts_and_credits_them(name):
    training = load_model(name).manifest.training
    assert set(training.dataset.split(" + ")) <= {"ds004504", "eegmat", "mumtaz", "bissau"}
    assert training.credit
    assert all(cohort.credit for cohort in training.cohorts)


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


@pytest.mark.parametrize(
    ("text", "montage"),
    [
        ("rounds = 1", "any"),
        ('frontend.sites = ["O1", "O2", "T5"]', "subset"),
        ('frontend = { sites = ["O1"], reference = "recorded" }', "fixed"),
        ('members = [{ feature.name = "spectral", learner.name = "dense" }]', "fixed"),
    ],
)
def test_a_recipe_written_for_a_fixed_montage_still_builds_on_the_default(tmp_path, text, montage):
    (tmp_path / "mine.toml").write_text(f'base = "default"\n{text}')
    assert load_recipe(str(tmp_path / "mine.toml")).frontend.montage == montage


def test_a_table_of_a_member_changes_the_base_s_members(tmp_path):
    (tmp_path / "a.toml").write_text('base = "lcadnet"\n[members.fit]\npasses = 1\n')
    (base,), (own,) = load_recipe("lcadnet").members, load_recipe(str(tmp_path / "a.toml")).members
    assert own == replace(base, fit=replace(base.fit, passes=1, averaged_passes=1))
    for key in ("fit.passes", "members.fit.passes", "members.0.fit.passes"):
        assert load_recipe("lcadnet", settings={key: "1"}).members == (own,)


def test_one_key_is_set_and_its_neighbours_are_kept():
    settings = {
        "learner.width": "0.5",
        "frontend.band": "[2, 20]",
        "rounds": 1,
        "description": "A b",
    }
    recipe = load_recipe("mobilenetv2", settings=settings)
    learner = recipe.members[0].learner
    assert (learner.width, learner.stages, recipe.frontend.band) == (0.5, 3, (2, 20))
    assert (recipe.frontend.montage, recipe.rounds, recipe.description) == ("any", 1, "A b")
    assert load_recipe("mobilenetv2", settings={"learner": "dense"}).members[0].learner.l2 == 0.01


@pytest.mark.parametrize(
    "settings",
    [
        {"fit.pases": "1"},
        {"fit.passes": "few"},
        {"members.3.scope": "head"},
        {"fit": "1"},
        {"learner": 1},
    ],
)
def test_a_wrong_setting_is_refused_by_its_key(settings):
    with pytest.raises(InputError, match=f"with its {next(iter(settings))} changed"):
        load_recipe("lcadnet", settings=settings)
