"""The pages in headless Chromium, with the network blocked."""

import re

import pytest
from reports.pages import HOSTILE


@pytest.fixture(scope="module", params=["batch", "three_classes", "leaky"])
def opened(request, browser):
    """A page, and what else it asked for. Its own policy is off, so that it hides no request."""
    path = request.getfixturevalue(request.param)
    url, requests = (path[0] if request.param == "batch" else path).as_uri(), []

    def guard(route):
        if route.request.url == url:
            route.continue_()
        else:
            requests.append(route.request.url)
            route.abort()

    with browser.new_context(bypass_csp=True, java_script_enabled=False) as context:
        context.route("**/*", guard)
        page = context.new_page()
        page.goto(url)
        yield page, requests


def test_it_needs_no_network_or_script_and_every_figure_loads(opened):
    page, requests = opened
    assert requests == []
    assert page.locator("script, [onerror], a:not([href^='#'])").count() == 0
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= 4
    assert all(widths)


def test_names_show_as_typed(opened):
    assert HOSTILE in opened[0].inner_text("main")


@pytest.mark.parametrize("width", [320, 375, 700, 1280])
def test_nothing_spills_out_of_the_screen_or_its_column(opened, width):
    page, _ = opened
    page.set_viewport_size({"width": width, "height": 800})
    spilling = page.evaluate(
        """[...document.querySelectorAll("html, figure, .card, .columns > *")]
            .filter(each => each.scrollWidth > each.clientWidth + 1)
            .map(each => each.innerText.slice(0, 40))"""
    )
    assert spilling == []


def test_it_prints_on_a_few_sheets(opened):
    page, _ = opened
    sheets = re.findall(rb"/MediaBox \[0 0 \d+", page.pdf(format="A4"))
    assert 1 <= len(sheets) <= 2 + 2 * page.locator("article").count()
