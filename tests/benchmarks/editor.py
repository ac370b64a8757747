"""Times the check of an edit to nj-property in `asfiled lsp`, beside a cold `asfiled rate`, turn and turn about.

An edit's time runs from sending the text to getting its diagnostics, and includes the server's pause. The whole
time runs on until the exhibits of other files have been checked too, less the half second that the server waits.
"""

import asyncio
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient

from asfiled.files.bundled import MANUALS

ROUNDS = 7
RISK = Path(__file__).parents[2] / "docs/examples/building.toml"
EDITED = ["manual.rules", "CF-2024-RLA1/rule-85.rules", "CF-2024-RLA1/exhibits/s3.rules"]


def cold_rate():
    start = perf_counter()
    subprocess.run([sys.executable, "-m", "asfiled", "rate", "nj-property", RISK], check=True, capture_output=True)
    return perf_counter() - start


async def main(folder):
    client, published = LanguageClient("benchmark", "1"), asyncio.Queue()
    client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: published.put_nowait(params))
    await client.start_io(sys.executable, "-m", "asfiled", "lsp")
    await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))

    async def shown(uri, word):
        while not ((found := await published.get()).uri == uri and any(word in d.message for d in found.diagnostics)):
            pass

    for name in EDITED:
        uri, text = (folder / name).as_uri(), (folder / name).read_text("utf-8")
        item = lsp.TextDocumentItem(uri, "asfiled", 0, f"{text}\nadded = misspelt\n")
        client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        await shown(uri, "misspelt")
        edits, wholes, rates = [], [], []
        for at in range(1, ROUNDS + 1):
            change = lsp.TextDocumentContentChangeWholeDocument(f"{text}\nadded = misspelt{at}\n")
            start = perf_counter()
            client.text_document_did_change(
                lsp.DidChangeTextDocumentParams(lsp.VersionedTextDocumentIdentifier(at, uri), [change])
            )
            await shown(uri, f"misspelt{at}")
            edits.append(perf_counter() - start)
            await shown(uri, f"misspelt{at}")
            wholes.append(perf_counter() - start - 0.5)
            rates.append(cold_rate())
        client.text_document_did_close(lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri)))
        edit, whole, rate = map(median, (edits, wholes, rates))
        print(f"{name:32} cold rate {rate:.2f} s; as a ratio to it, edit {edit / rate:.2f}, whole {whole / rate:.2f}")
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        asyncio.run(main(shutil.copytree(MANUALS / "nj-property", Path(temporary).resolve() / "property")))
