"""Reading a recipe from TOML, over its base, and with the user's changes laid over that."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from edge_ad.errors import InputError
from edge_ad.frontend.labels import parse_sites
from edge_ad.recordings.text import read_text
from edge_ad.runtime.catalog import refuse_keras_file, shipped
from edge_ad.training.learners.own import read_architecture
from edge_ad.training.recipe import MemberRecipe, Recipe

Table = dict[str, Any]

_FREE_TEXT = ("description", "base", "sites", "network")
_OF_MEMBERS = (*MemberRecipe.__struct_fields__, "network")


def load_recipe(
    name_or_path: str,
    sites: tuple[str, ...] | None = None,
    network: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
) -> Recipe:
    """A shipped recipe by name, or a TOML file.

    Parameters
    ----------
    sites : tuple of str, optional
        Other electrodes than its own.
    network : path, optional
        A .keras file, in place of its learner.
    settings : dict, optional
        Single keys to change, such as {"fit.passes": 1}.
    """
    path, changes = _find(name_or_path), dict(settings or {})
    if network is not None:
        changes["network"] = os.fspath(network)
    try:
        table, name = _read_table(path, depth=0), path.stem
        for key, value in changes.items():
            table = _laid_over(table, _tidied(_nested(key, _parsed(value)), Path()), deep=True)
        if own := changes.get("network"):
            name = Path(str(own)).stem
            table["description"] = f"{Path(str(own)).name}, trained as {path.stem} is"
        recipe = msgspec.convert({**table, "name": name}, Recipe)
        if recipe.parent:
            raise ValueError("a parent is given with `edge-ad train --from`")
        if sites is None:
            return recipe
        return replace(recipe, frontend=recipe.frontend.on_sites(sites))
    except (msgspec.ValidationError, ValueError, RecursionError) as error:
        if isinstance(error, _NetworkError):
            raise
        changed = f" with its {', '.join(changes)} changed" * bool(changes)
        raise InputError(
            f"The recipe {path} cannot be used{changed}: {str(error).rstrip('.')}. "
            "docs/training.md lists the settings."
        ) from error


def _parsed(value: object) -> object:
    """Text is read as a TOML value. If it is none, as a bare word is not, it stands for itself."""
    try:
        return tomllib.loads(f"value = {value}")["value"] if isinstance(value, str) else value
    except tomllib.TOMLDecodeError:
        return value


class _NetworkError(InputError):
    """The fault lies in a .keras file, and not in the recipe."""


def _find(name_or_path: str, beside: Path = Path()) -> Path:
    known = shipped(".toml")
    if name_or_path.lower() in known:
        return known[name_or_path.lower()]
    path = beside / name_or_path
    refuse_keras_file(path)
    if path.suffix.lower() == ".edgead" or not os.path.isfile(path):  # noqa: PTH113  never raises
        raise InputError(
            f"Unknown recipe {name_or_path!r}. Give a .toml file, or one of: {', '.join(known)}."
        )
    return path


def _read_table(path: Path, depth: int) -> Table:
    """The file's settings, laid over those of the recipe that it names as its `base`."""
    table = _tidied(tomllib.loads(read_text(path)), path.parent)
    if depth > 8:
        raise ValueError("its chain of bases never ends")
    base = table.pop("base", None)
    below = {} if base is None else _read_table(_find(str(base), path.parent), depth + 1)
    return _laid_over(below, table, deep=False)


def _nested(key: str, value: object) -> Any:
    first, _, rest = key.partition(".")
    return {first: _nested(rest, value) if rest else value}


def _tidied(table: Table, folder: Path) -> Table:
    """In lower case, with sites by their usual names, and each `network` read from `folder`."""
    table = dict(_lower_case(table))
    frontend = table.get("frontend")
    if isinstance(frontend, dict) and isinstance(sites := frontend.get("sites"), list | str):
        frontend["sites"] = parse_sites(
            sites if isinstance(sites, str) else ",".join(map(str, sites))
        )
    members = table.get("members")
    listed = [members, *members.values()] if isinstance(members, dict) else members
    for each in (table, *(listed if isinstance(listed, list) else ())):
        if isinstance(each, dict) and "network" in each:
            path = folder / str(each.pop("network"))
            try:
                architecture = read_architecture(path)
            except InputError as error:
                raise _NetworkError(error) from error
            each["learner"] = {"name": "keras", "file": path.name, "architecture": architecture}
    return table


def _laid_over(base: Table, table: Table, *, deep: bool) -> Table:
    """`base` with `table`'s settings. A list of members replaces its own, and a table changes them.

    A member's key at the top holds for every member. Unless `deep`, an inner table such as
    `frontend.quality` is replaced whole.
    """
    changes = {key: table.pop(key) for key in _OF_MEMBERS if key in table}
    if isinstance(table.get("members"), dict):
        changes |= table.pop("members")
    merged = dict(base)
    for key, value in table.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            value = _merged(base[key], value) if deep else base[key] | value
        merged[key] = value
    if changes:
        merged["members"] = _changed_members(merged.get("members", [{}]), changes)
    own, frontend = table.get("frontend", {}), merged.get("frontend")
    if base and isinstance(frontend, dict) and "montage" in frontend and "montage" not in own:
        montage = _inherited_montage(frontend, "sites" in own, merged.get("members"))
        merged["frontend"] = frontend | {"montage": montage}
    return merged


def _changed_members(members: Any, changes: Table) -> list[Table]:
    if not isinstance(members, list) or not all(isinstance(each, dict) for each in members):
        raise ValueError("members must be tables")
    numbered = {key: changes.pop(key) for key in list(changes) if key.isdecimal()}
    if any(int(key) >= len(members) or not isinstance(numbered[key], dict) for key in numbered):
        raise ValueError(f"its members are numbered from 0 to {len(members) - 1}, and have keys")
    learner = changes.get("learner")
    if isinstance(learner, dict) and "architecture" in learner and len(members) > 1:
        raise ValueError("it has several members, so name one: --set members.0.network=FILE")
    changed = []
    for number, member in enumerate(members):
        own = _merged(changes, numbered.get(str(number), {}))
        member = _merged(member, own)
        fit = own.get("fit")
        if isinstance(fit, dict) and "averaged_passes" in member["fit"].keys() - fit.keys():
            # What it inherits gives way, or a shorter schedule would take two changes.
            most = 1 if "patience" in fit else fit.get("passes")
            if isinstance(most, int) and most < member["fit"]["averaged_passes"]:
                member["fit"]["averaged_passes"] = most
        changed.append(member)
    return changed


def _merged(base: Any, changes: Any) -> Any:
    """A feature or a learner of another name keeps none of the old one's settings."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return {"name": changes} if isinstance(base, dict) and "name" in base else changes
    if changes.get("name", base.get("name")) != base.get("name"):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _inherited_montage(frontend: dict[str, Any], own_sites: bool, members: object) -> object:
    """A base's montage, as far as the settings laid over it allow."""
    listed = members if isinstance(members, list) else []
    shared = all(isinstance(each, dict) and each.get("scope") == "shared" for each in listed)
    if not shared or frontend.get("reference") == "recorded":
        return "fixed"
    return "subset" if own_sites and frontend["montage"] == "any" else frontend["montage"]


def _lower_case(value: Any) -> Any:
    if isinstance(value, dict):
        lowered = {key.lower(): item for key, item in value.items()}
        if len(lowered) < len(value):
            raise ValueError("a setting is given twice, in different letter case")
        return {k: item if k in _FREE_TEXT else _lower_case(item) for k, item in lowered.items()}
    if isinstance(value, list):
        return [_lower_case(item) for item in value]
    return value.strip().lower() if isinstance(value, str) else value
