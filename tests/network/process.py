"""`setoff serve` as a process of its own, which can be killed."""

import subprocess
import sys


class ServerProcess:
    def __init__(self, folder, *options):
        self.folder, self._options, self._port = folder, options, 0
        self.log = folder.parent / f"{folder.name}.log"
        self.start()

    def start(self):
        command = [
            sys.executable,
            "-m",
            "setoff",
            "serve",
            self.folder,
            "--port",
            str(self._port),
            *self._options,
        ]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        with self.process.stdout as output:
            line = output.readline()
        assert line.startswith("Serving"), self.log.read_text()[-2000:]
        self.url = line.split()[-1]
        self._port = int(self.url.rpartition(":")[2])

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        return self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
