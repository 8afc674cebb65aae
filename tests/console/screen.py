"""A page that is worked by its English labels in either language, and checked as it goes."""

import re
from importlib.resources import files

from playwright.sync_api import expect

from corro_console import FOLDER

AXE = (files("axe_playwright_python") / "axe.min.js").read_text()
VIOLATIONS = """async () => (await axe.run()).violations.flatMap(
    (each) => each.nodes.map((node) => `${each.id}: ${node.html.slice(0, 200)} ${node.failureSummary}`))"""
CLIPPED = """() => [...document.querySelectorAll("html, body *:not(input, select, svg *, th.actions)")]
    .filter((each) => each.clientWidth > 1 && each.scrollWidth > each.clientWidth + 1)
    .map((each) => each.outerHTML.slice(0, 150))"""


def entries(name):
    return dict(re.findall(r'^  "?(.+?)"?: "(.+)",$', (FOLDER / name).read_text(), re.MULTILINE))


SPANISH, SPANISH_TERMS = entries("spanish.js"), entries("spanish-terms.js")


class Screen:
    def __init__(self, page, is_spanish):
        self.page, self.is_spanish = page, is_spanish

    def t(self, text, *values):
        return (SPANISH[text] if self.is_spanish else text).format(*values)

    def word(self, value):
        return (SPANISH_TERMS[value] if self.is_spanish else value.replace("_", " ")).capitalize()

    def number(self, english):
        return english.translate(str.maketrans(".,", ",.")) if self.is_spanish else english

    def region(self, name):
        return self.page.get_by_role("region", name=self.t(name), exact=True)

    def go(self, view):
        self.page.get_by_role("navigation").get_by_role("link", name=self.t(view), exact=True).click()

    def tab(self, label):
        self.page.get_by_role("tab", name=self.t(label), exact=True).click()
        return self.page.get_by_role("tabpanel")

    def press(self, place, label):
        place.get_by_role("button", name=self.t(label), exact=True).click()

    def fill(self, place, fields):
        for label, value in fields.items():
            control = place.get_by_label(self.t(label), exact=True)
            is_choice = control.evaluate("(each) => each.tagName") == "SELECT"
            control.select_option(value) if is_choice else control.fill(value)

    def answer(self, fields=None, button="Confirm"):
        dialog = self.page.get_by_role("dialog").last
        title = dialog.get_attribute("aria-label")
        self.fill(dialog, fields or {})
        self.check()
        self.press(dialog, button)
        expect(self.page.get_by_role("dialog", name=title, exact=True)).to_have_count(0)

    def act(self, place, button, fields=None):
        self.press(place, button)
        self.answer(fields)

    def download(self, place, button):
        with self.page.expect_download() as download:
            self.press(place, button)
        return download.value.path().read_text()

    def check(self):
        """Nothing that is on the screen breaks a rule of axe, or is cut off at the side."""
        expect(self.page.locator(".loading:visible")).to_have_count(0)
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE)
        assert self.page.evaluate(VIOLATIONS) == []
        assert self.page.evaluate(CLIPPED) == []
