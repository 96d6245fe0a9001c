"""Headless Chromium at a phone's width."""

import os
import re
from contextlib import contextmanager
from pathlib import Path

import pytest

api = pytest.importorskip("playwright.sync_api", reason="needs playwright: install .[dev]")
expect = api.expect
expect.set_options(timeout=60_000 if os.environ.get("CI") else 20_000)


@contextmanager
def phone(browser, url, before=lambda page: None):
    """A page, which must raise nothing, keep to its policy and ask only its own station."""
    faults, origin = [], url.partition("/#")[0]
    size = {"width": 390, "height": 800}
    with browser.new_context(viewport=size, reduced_motion="reduce") as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
        page.on(
            "request",
            lambda sent: (
                sent.url.removeprefix("blob:").startswith(origin) or faults.append(sent.url)
            ),
        )
        before(page)
        page.goto(url)
        yield page
    assert faults == []


def at(page, section, name=None):
    """Wait for `section`, and check that it fits the screen and names its controls."""
    expect(page.locator(f"#{section}")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert not re.search(r"railed|p_ad|\s--[a-z]|`", page.locator("body").inner_text())
    controls = re.findall(
        r"- (?:button|link|textbox|searchbox|combobox|spinbutton)\b.*",
        page.locator("body").aria_snapshot(),
    )
    assert [each for each in controls if '"' not in each] == []
    if folder := os.environ.get("EDGE_AD_SCREENSHOTS"):
        page.screenshot(
            path=Path(folder) / f"{name or section}.png", full_page=True, caret="initial"
        )
    return page.locator(f"#{section}")


def press(page, name, role="button"):
    """By the keyboard."""
    control = page.get_by_role(role, name=name).first
    expect(control).to_be_enabled()
    control.press("Enter")


def begin(page, person):
    at(page, "setup").get_by_label("ID", exact=True).fill(person)
    press(page, "Fit the electrodes")
    press(page, "Yes, it is")
    return at(page, "fit")


def record(page):
    press(page, re.compile("Start recording|Record anyway"))
    expect(page.locator("#ready")).to_contain_text("close your eyes")
    page.keyboard.press("Enter")
