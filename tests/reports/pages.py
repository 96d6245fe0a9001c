"""Stand-in models of any shape, and ways to read a page."""

import base64
import copy
import html
import re
from xml.etree import ElementTree

import numpy as np
from msgspec.structs import replace

from edge_ad.evaluation.protocols import Evaluation
from edge_ad.frontend.settings import FrontEndSettings
from edge_ad.frontend.traits import TRAITS
from edge_ad.runtime.catalog import load_model
from edge_ad.runtime.screening import Screening
from edge_ad.training.cross_validation.scoring import PersonScore

HOSTILE = "<img src=x onerror=alert(1)>$\\frac{$ {{7*7}} &amp; 脳"


def fixed_model(probabilities=(0.2, 0.8), classes=("control", "ad"), votes=True, **frontend):
    """A model that gives every epoch these probabilities, and finds every signal familiar."""
    model, settings = copy.copy(load_model()), FrontEndSettings(**frontend)
    familiar = dict.fromkeys(TRAITS, (-1e6, 1e6))
    calibration = replace(
        model.manifest.probability_scaling, slope=1.0, bias=(0.0,) * len(classes), familiar=familiar
    )
    member = model.manifest.members[0]
    if not settings.flexible:
        member = replace(member, scope="shared" if votes else "head", voters=settings.sites * votes)
    model.manifest = replace(
        model.manifest,
        frontend=settings,
        classes=classes,
        probability_scaling=calibration,
        members=(member,),
        scores={},
    )
    model.bundle, model.members = model.bundle._replace(manifest=model.manifest), []
    scores = np.log([probabilities] * (len(settings.sites) if votes else 1)).astype(np.float32)
    model.score = lambda epoch: None if epoch.rejected else [scores]
    return model


def screen(page, model, recording):
    """Screen `recording` onto `page`, and give what was seen of it."""
    screening = Screening(model, recording)
    page.watch(screening)
    page.add(screening.run())
    return page.entries[-1].seen


def evaluation(rows, classes=("control", "ad"), sites=("O1", "O2"), leaky=False, notes=()):
    """An evaluation of (group, probabilities) rows, where None is a person with no usable epoch."""
    scores = [
        PersonScore(
            person=f"synthetic-{index}",
            group=group,
            sex="FM"[index % 2],
            verdict="inconclusive",
            reasons=(),
            probabilities=row and list(row),
            by_site=dict.fromkeys(sites if row else (), row),
            by_epoch=[list(row)] if row else [],
            epochs_near_threshold=[False] if row else [],
            epochs_rejected=0,
        )
        for index, (group, row) in enumerate(rows)
    ]
    return Evaluation(
        model="model",
        dataset=HOSTILE,
        trained_on="synthetic",
        split="test",
        leaky=leaky,
        classes=classes,
        scores=scores,
        notes=notes,
    )


def words(path):
    """The page's text, on one line."""
    body = path.read_text("utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def labels(uri):
    """The text in an embedded figure, which must be well-formed."""
    svg = ElementTree.fromstring(base64.b64decode(uri.partition(",")[2]))
    return [each.text for each in svg.iterfind(".//{*}text")]


def figures(path):
    """Each figure's text, by its description."""
    found = re.findall(r'<img src="([^"]*)" alt="([^"]*)"', path.read_text("utf-8"))
    return {html.unescape(alt): labels(uri) for uri, alt in found}
