"""The pages in real Chromium, from local files."""

import os
import shutil

import pytest

import asfiled

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]
MARKUP = "</title></style><img src=x.png onerror=alert(1)><script>alert(1)</script>&amp;"
MARKED_UP = """
manual "title: @"
filing "filing: @" effective 2024-01-01
cite "cite: @"
# note: @
input kind: one of "choice: @", "plain" default "choice: @"  # remark: `@`
output word = if kind == "plain" then refer "refer: @" else kind
  assume "assume: @"
prove "proof: @" for x that x == x
example "example: @" expect refer "refusal: @"
exhibit A "exhibit: @"
table by name
  | name     | text      | figure |
  | "key: @" | "cell: @" | 3      |
figure = 1 + 1
known figure "reason: @"
"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser):
    """Opens a file. By the end it must have asked for nothing else, and raised no dialog or complaint."""
    page, requests, events, opened = browser.new_page(), [], [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))

    def visit(path):
        opened.append(path.as_uri())
        page.goto(path.as_uri())
        return page

    yield visit
    page.close()
    assert (requests, events) == (opened, [])


def test_a_discrepancy_opens_by_keyboard_and_by_mouse(visit, report, small):
    page = visit(report(small))
    calculation = page.locator("[popover]:visible")
    page.locator("#findings").get_by_role("link", name="0.520").press("Enter")
    assert calculation.count() == 0
    page.keyboard.press("Enter")  # the link has moved the focus to the figure
    for words in ("year 2022", "0.520", "0.250", "$300 / $1,200"):
        assert words in calculation.inner_text()
    page.keyboard.press("Escape")
    assert calculation.count() == 0
    page.get_by_role("button", name="1.090").click()
    assert "the notes give 1.070" in calculation.inner_text()


def test_verdicts_differ_by_more_than_colour(visit, report, small):
    contents = visit(report(small)).evaluate(
        "[...document.querySelectorAll('button')].map(b => [b.className, getComputedStyle(b, '::after').content])"
    )
    signs = {verdict: content.partition("/")[0] for verdict, content in contents}
    assert len(signs) == len(set(signs.values())) == 4


def test_it_fits_a_phone_and_prints_without_its_controls(visit, report, small):
    page = visit(report(small))
    page.set_viewport_size({"width": 360, "height": 700})
    page.get_by_role("button", name="0.520").click()
    box = page.locator("[popover]:visible").bounding_box()
    assert box["x"] >= 0 and box["x"] + box["width"] <= 360
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert page.locator("[popover]:visible, nav:visible").count() == 0
    assert page.locator("button:visible").count() == 12


def test_markup_in_a_rule_file_stays_text(visit, report, run, write, tmp_path):
    manual = write({"marked.rules": MARKED_UP.replace("@", MARKUP)})
    page = visit(report(manual))
    assert page.title() == f"title: {MARKUP}"
    shown = " ".join(page.locator("body").text_content().lower().split())
    places = "title filing cite note choice remark refer assume proof example refusal exhibit key cell reason"
    assert [place for place in places.split() if f"{place}: {MARKUP}" not in shown] == []
    assert page.locator("img, script").count() == 0

    run("rate", manual, "--html", tmp_path / "quote.html")
    page = visit(tmp_path / "quote.html")
    assert f"choice: {MARKUP}" in page.locator("body").inner_text()
    assert page.locator("img, script").count() == 0


def test_the_policy_would_stop_markup_that_got_through(browser, report, small):
    path = report(small)
    path.write_text(path.read_text("utf-8").replace("<main>", "<main><script>document.title = 'ran'</script>"), "utf-8")
    page = browser.new_page()
    page.goto(path.as_uri())
    assert page.title() == "A small manual"
    page.close()


def test_a_notebook_display_styles_nothing_around_it(visit, small, tmp_path):
    around = "<!doctype html><meta charset=utf-8><h2>A</h2><p class='known badge'>B</p><table><tr><td>C</table>"
    styles = """[...document.querySelectorAll('html, body > :not(.asfiled), body > table td')].map(each => {
        const style = getComputedStyle(each)
        return [style.font, style.color, style.margin, style.padding, style.background] })"""
    seen = []
    for name, display in {"bare": "", "notebook": asfiled.load(small).verify()._repr_html_()}.items():
        (path := tmp_path / f"{name}.html").write_text(around + display, "utf-8")
        seen.append((page := visit(path)).evaluate(styles))
    assert seen[0] == seen[1]
    assert page.locator(".finding").first.evaluate("each => getComputedStyle(each).borderLeftWidth") == "4px"
