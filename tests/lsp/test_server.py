"""`asfiled lsp`, driven as an editor drives it. The figures are made up."""

import asyncio
import sys
from textwrap import dedent

import pytest
import pytest_lsp
from lsprotocol import types as lsp
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

pytestmark = [pytest.mark.asyncio(loop_scope="module"), pytest.mark.xdist_group("lsp")]

FILES = {
    "base/manual.rules": """
        manual "Base"
        input form: one of "basic", "special" default "basic"
        input limit: money
        function floored(amount: money) = max(amount, $100)
        output premium = floored(round(loss_cost per $100 of limit))
        """,
    "base/2024/rates.rules": """
        filing "A" effective 2024-01-01
        cite "Rule 7"
        table loss_cost: per $100 by form
          | form    | loss_cost |
          | basic   | 0.10      |
          | special | 0.20      |
        """,
    "base/2025/rates.rules": """
        filing "B" effective 2025-01-01
        cite "Rule 8 [revised](x)"
        table loss_cost: per $100 by form
          | form    | loss_cost |
          | basic   | 0.11      |
          | special | 0.22      |
        was = loss_cost[effective = 2024-06-01]

        exhibit E1 "Changes"
        change = 10%

        exhibit E2 "Summary"
        twice = 2 × E1.change
        """,
    "company/manual.rules": """
        manual "Company"
        extends "../base"
        input cars: list of "_car"
        override loss_cost = loss_cost × 0.9  # not loss_cost
        output total = premium + sum(cars.charge)
        """,
    "company/_car/car.rules": """
        input value: money
        output charge = value × 1%
        """,
}
BASE, OLD, NEW, COMPANY, CAR = FILES


@pytest_lsp.fixture(
    scope="module",
    loop_scope="module",
    config=ClientServerConfig(server_command=[sys.executable, "-m", "asfiled", "lsp"]),
)
async def client(lsp_client: LanguageClient):
    await lsp_client.initialize_session(lsp.InitializeParams(client_capabilities("visual-studio-code")))
    yield
    await lsp_client.shutdown_session()


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder, self.texts = client, folder, {}

    def uri(self, name):
        return (self.folder / name).as_uri()

    def text(self, name):
        return self.texts[name] if name in self.texts else (self.folder / name).read_text("utf-8")

    async def edit(self, name, change=lambda text: text):
        """Opens or changes a file without saving it, and waits for its diagnostics."""
        text = change(self.text(name)) if callable(change) else change
        uri, was_open, self.texts[name] = self.uri(name), name in self.texts, text
        self.client.diagnostics.pop(uri, None)
        if was_open:
            changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
            document = lsp.VersionedTextDocumentIdentifier(version=2, uri=uri)
            self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(document, changes))
        else:
            item = lsp.TextDocumentItem(uri, "asfiled", 1, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        await self.published(name)

    async def published(self, name):
        async with asyncio.timeout(60):
            while self.uri(name) not in self.client.diagnostics:
                await asyncio.sleep(0.01)

    def close(self):
        for name in self.texts:
            self.client.text_document_did_close(
                lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(self.uri(name)))
            )

    def faults(self, name):
        return [(fault.message, self.covered(name, fault.range)) for fault in self.client.diagnostics[self.uri(name)]]

    def covered(self, name, range):
        line = self.text(name).splitlines()[range.start.line].encode("utf-16-le")
        return line[2 * range.start.character : 2 * range.end.character].decode("utf-16-le")

    async def at(self, name, context):
        """The place of the `‸` in some of a file's text."""
        if name not in self.texts:
            await self.edit(name)
        text = self.text(name)
        before = text[: text.index(context.replace("‸", "")) + context.index("‸")]
        position = lsp.Position(before.count("\n"), len(before.rpartition("\n")[2].encode("utf-16-le")) // 2)
        return {"text_document": lsp.TextDocumentIdentifier(self.uri(name)), "position": position}

    def places(self, locations):
        return [(each.uri.removeprefix(self.uri("") + "/"), each.range.start.line + 1) for each in locations or ()]

    async def hover(self, name, context):
        found = await self.client.text_document_hover_async(lsp.HoverParams(**await self.at(name, context)))
        return found and found.contents.value

    async def definitions(self, name, context):
        place = await self.at(name, context)
        return self.places(await self.client.text_document_definition_async(lsp.DefinitionParams(**place)))

    async def references(self, name, context, declarations):
        params = lsp.ReferenceParams(context=lsp.ReferenceContext(declarations), **await self.at(name, context))
        return sorted(self.places(await self.client.text_document_references_async(params)))

    async def completions(self, name, typed):
        original = (self.folder / name).read_text("utf-8")
        await self.edit(name, original + typed.replace("‸", ""))
        return await self.client.text_document_completion_async(
            lsp.CompletionParams(**await self.at(name, original + typed))
        )


@pytest.fixture
def editor(client, write, tmp_path):
    write(FILES)
    editor = Editor(client, tmp_path)
    yield editor
    editor.close()


async def test_a_misspelt_name_is_shown_until_it_is_mended(editor):
    await editor.edit(BASE, lambda text: text.replace("of limit", "of limt"))
    assert editor.faults(BASE) == [("unknown name `limt`; did you mean `limit`?", "limt")]
    await editor.edit(BASE, lambda text: text.replace("limt", "limit"))
    assert editor.faults(BASE) == []


async def test_unsaved_text_is_checked_against_other_files_and_manuals(editor):
    await editor.edit(COMPANY)
    await editor.edit(CAR, lambda text: text.replace("charge", "fee"))
    assert editor.faults(COMPANY) == [("unknown name `cars.charge`", "cars.charge")]
    await editor.edit(OLD, lambda text: text + "input limit: money\ninput limit: money\n")
    (twice,) = editor.client.diagnostics[editor.uri(OLD)]
    assert ("defined twice" in twice.message, len(twice.related_information)) == (True, 1)


async def test_a_fault_in_a_file_that_is_not_open(editor):
    await editor.edit(BASE, lambda text: text.replace('"special"', '"broad"'))
    assert "special" in [covered for _, covered in editor.faults(NEW)]


async def test_the_exhibits_of_other_files_are_checked_when_the_typing_stops(editor):
    await editor.edit(NEW, lambda text: text + "thrice = 3 × extra\n")
    await editor.edit(BASE, lambda text: text + "extra = 1\n")
    await editor.edit(BASE, lambda text: text.replace("extra", "other"))
    editor.client.diagnostics.pop(editor.uri(NEW), None)
    await editor.published(NEW)
    assert [covered for _, covered in editor.faults(NEW)] == ["extra"]


async def test_a_file_that_was_never_saved_joins_its_manual(editor):
    await editor.edit("base/new.rules", "a = limit + 1\n")
    assert "money" in editor.faults("base/new.rules")[0][0]


async def test_places_allow_for_line_ends_and_for_wide_and_invisible_characters(editor):
    await editor.edit("alone/a.rules", '\ufeffa = 1\r\nb = if "😀\u200b" == "😀" then nothing else a\r\n')
    assert ("unknown name `nothing`", "nothing") in editor.faults("alone/a.rules")
    assert await editor.definitions("alone/a.rules", "else ‸a") == [("alone/a.rules", 1)]


@pytest.mark.parametrize(
    ("name", "context", "words"),
    [
        (
            BASE,
            "round(loss‸_cost",
            ["loss_cost: per $100", "A table by `form`", r"Rule 8 \[revised\](x)", "2025-01-01"],
        ),
        (BASE, "output pre‸mium", ["premium: money", "varies by `form`, `limit`"]),
        (NEW, "by ‸form", ['form: one of "basic", "special"', 'by default `"basic"`']),
        (BASE, "= ‸floored", ["function floored(amount: money)"]),
        (BASE, "max(‸amount", ["amount: money"]),
        (BASE, "‸round(", ["round(x, places)"]),
        (NEW, "E1.‸change", ["E1.change: factor", "Exhibit E1"]),
    ],
)
async def test_hover(editor, name, context, words):
    text = await editor.hover(name, context)
    assert [word for word in words if word not in text] == [], text


async def test_no_hover_in_a_comment(editor):
    assert await editor.hover(COMPANY, "not ‸loss_cost") is None


@pytest.mark.parametrize(
    ("name", "context", "places"),
    [
        (BASE, "round(‸loss_cost", [(NEW, 3), (OLD, 3)]),
        (NEW, "table ‸loss_cost", [(OLD, 3)]),
        (NEW, "was = ‸loss_cost", [(OLD, 3)]),
        (COMPANY, "= ‸loss_cost", [(NEW, 3), (OLD, 3)]),
        (COMPANY, "= ‸premium", [(BASE, 5)]),
        (COMPANY, "‸cars.charge", [(COMPANY, 3)]),
        (COMPANY, "cars.‸charge", [(CAR, 2)]),
        (NEW, "E1.‸change", [(NEW, 10)]),
        (BASE, "max(‸amount", [(BASE, 4)]),
        (BASE, "‸max(", []),
    ],
)
async def test_go_to_definition(editor, name, context, places):
    assert await editor.definitions(name, context) == places


async def test_references(editor):
    await editor.edit(COMPANY)
    uses = [(NEW, 7), (BASE, 5), (COMPANY, 4)]
    assert await editor.references(OLD, "table ‸loss_cost", declarations=False) == uses
    assert await editor.references(CAR, "output ‸charge", declarations=True) == [(CAR, 2), (COMPANY, 5)]


@pytest.mark.parametrize(
    ("name", "typed", "offered", "withheld"),
    [
        (COMPANY, "x = 2 × lo‸", ["loss_cost", "limit", "floored", "round"], ["value", "table"]),
        (COMPANY, "x = sum(cars.‸", ["charge", "value"], ["premium", "round"]),
        (COMPANY, "x = if form == ‸", ['"special"', "limit"], []),
        (COMPANY, 'x = if form in ("basic", "sp‸"', ['"special"'], ["limit"]),
        (COMPANY, 'example "a"\n  given form = "‸', ['"basic"'], ["limit"]),
        (COMPANY, "table by form\n  | form | f |\n  | sp‸", ["special"], ["limit"]),
        (COMPANY, "function f(a, b: money) = ‸", ["a", "b"], []),
        (COMPANY, "inp‸", ["input"], []),
        (COMPANY, "x = 1  # li‸", [], ["limit"]),
        (NEW, "x = E1.‸", ["change"], ["twice"]),
    ],
)
async def test_completion(editor, name, typed, offered, withheld):
    labels = {item.label for item in await editor.completions(name, typed)}
    assert (labels & {*offered, *withheld}) == set(offered)


async def test_a_choice_takes_the_place_of_its_quotes(editor):
    items = await editor.completions(COMPANY, 'x = form == "sp‸"')
    assert editor.covered(COMPANY, items[0].text_edit.range) == '"sp"'


async def test_formatting(editor):
    async def edits(text):
        await editor.edit("alone/a.rules", dedent(text))
        document = lsp.TextDocumentIdentifier(editor.uri("alone/a.rules"))
        found = await editor.client.text_document_formatting_async(
            lsp.DocumentFormattingParams(document, lsp.FormattingOptions(2, True))
        )
        return [(editor.covered("alone/a.rules", edit.range), edit.new_text) for edit in found or ()]

    assert await edits("table by k\n  | k    | f |\n|long|1|\n") == [("|long|1|", "  | long | 1 |")]
    assert await edits("table by\n|long|1|\n") == []
