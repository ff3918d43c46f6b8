// Starts `pavedsl lsp` for VS Code.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("pavedsl").get("path");
  client = new LanguageClient("pavedsl", { command, args: ["lsp"] }, {
    documentSelector: [{ language: "pave" }],
    synchronize: { fileEvents: workspace.createFileSystemWatcher("**/*.{pave,csv,tsv,xlsx,xls,f25,F25}") },
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
