"""An editor's side of the protocol, written from its specification: JSON over a child's pipes."""

import json
import queue
import subprocess
import sys
import threading


class Client:
    def __init__(self, capabilities=None, command=(sys.executable, "-m", "pavedsl", "lsp")):
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.inbox, self.notices, self.count = queue.Queue(), [], 0
        threading.Thread(target=self._listen, daemon=True).start()
        asked = {"processId": None, "rootUri": None, "capabilities": capabilities or {}}
        self.capabilities = self.request("initialize", asked)["capabilities"]
        self.notify("initialized", {})

    def _listen(self):
        while line := self.process.stdout.readline():
            length = int(line.removeprefix(b"Content-Length:"))  # nothing else may be printed
            while self.process.stdout.readline().strip():
                pass
            self.inbox.put(json.loads(self.process.stdout.read(length)))

    def notify(self, method, params, **more):
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def request(self, method, params):
        self.count += 1
        self.notify(method, params, id=self.count)
        while (message := self.inbox.get(timeout=60)).get("id") != self.count:
            self.notices.append(message)
        assert "error" not in message, message
        return message["result"]

    def diagnostics(self, uri, version=None):
        """The next that are published for this file."""
        while True:
            message = self.notices.pop(0) if self.notices else self.inbox.get(timeout=60)
            params = message.get("params", {})
            if params.get("uri") == uri and version in (None, params.get("version")):
                return params["diagnostics"]

    def open(self, uri, text):
        document = {"uri": uri, "languageId": "pave", "version": 0, "text": text}
        self.notify("textDocument/didOpen", {"textDocument": document})
        return self.diagnostics(uri, 0)

    def change(self, uri, text):
        self.count += 1
        document = {"uri": uri, "version": self.count}
        changes = {"textDocument": document, "contentChanges": [{"text": text}]}
        self.notify("textDocument/didChange", changes)
        return self.diagnostics(uri, self.count)

    def close(self):
        self.request("shutdown", None)
        self.notify("exit", None)
        self.process.stdin.close()
        return self.process.wait(timeout=60)
