// Starts `asfiled lsp` when a rule file is opened. Highlighting works without it.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = async (context) => {
  const settings = vscode.workspace.getConfiguration("asfiled");
  const command = settings.get("command");
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.{rules,csv,tsv,xlsx,xlsb,xls,ods}");
  context.subscriptions.push(watcher);
  client = new LanguageClient(
    "asfiled",
    { command, args: ["lsp"] },
    {
      documentSelector: [{ scheme: "file", language: "asfiled" }],
      initializationOptions: { manuals: settings.get("manuals") },
      synchronize: { fileEvents: watcher },
    },
  );
  try {
    await client.start();
  } catch {
    vscode.window.showErrorMessage(
      `Could not run "${command} lsp". Install it with pip install 'asfiled[lsp]', or set asfiled.command to its path.`,
    );
  }
};

exports.deactivate = () => (client?.isRunning() ? client.stop() : undefined);
