"""`exchange-monitor run` in a process of its own, with its log and its metrics."""

import json
import signal
import subprocess
import tempfile
import threading
import urllib.error
import urllib.request

from prometheus_client.parser import text_string_to_metric_families

from support.apache import free_ports
from support.command import COMMAND
from support.waiting import until

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def topics(broker, instructions, trades):
    """The flags that name a broker and two topics."""
    return ["--bootstrap", broker.bootstrap, "--instructions", instructions, "--trades", trades]


class Running:
    """A context manager: the process is killed on leaving, unless it has been stopped."""

    def __init__(self, *args, port=None, command="run", **options):
        self.address = f"127.0.0.1:{port or free_ports(1)[0]}"
        self.log = []
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self.process = subprocess.Popen(
            [COMMAND, command, "--json", "--listen", self.address, *map(str, args)],
            stdout=subprocess.PIPE,
            stderr=self._errors,
            **options,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)
        self.process.stdout.close()
        self._errors.close()

    def _read(self):
        for line in self.process.stdout:
            if line.endswith(b"\n"):  # SIGKILL can cut the last one
                self.log.append(json.loads(line))

    @property
    def err(self):
        self._errors.seek(0)
        return self._errors.read()

    def events(self, name):
        return [event for event in list(self.log) if event["event"] == name]

    @property
    def summary(self):
        (summary,) = self.events("summary")
        return summary

    def get(self, path):
        """The status and text of a route; status 0 while nothing listens."""
        try:
            with _DIRECT.open(f"http://{self.address}{path}", timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def metric(self, name, **labels):
        """The sum of the series of exchange_monitor_<name> that have these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == f"exchange_monitor_{name}" and labels.items() <= sample.labels.items()
        )

    def ready(self):
        return self.get("/readyz")[0] == 200

    def wait_until_unready(self, words):
        self.wait_for(lambda: words in self.get("/readyz")[1])

    def wait_for(self, condition, timeout=60):
        """Returns the first true value of `condition()`; fails at once if the process ends."""

        def met():
            ended = self.process.poll() is not None
            if ended:
                self._reader.join()
            value = condition()
            assert value or not ended, f"exit code {self.process.returncode}\n{self.explain()}"
            return value

        return until(met, timeout, self.explain)

    def explain(self):
        return "\n".join(str(event)[:400] for event in self.log[-20:]) + f"\n{self.err}"

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code, with the whole log read."""
        self.process.send_signal(how)
        code = self.process.wait(60)
        self._reader.join()
        return code
