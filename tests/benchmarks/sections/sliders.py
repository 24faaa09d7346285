"""How long the explorer takes to answer with the table, when a slider moves."""

import http.client
import json
import statistics
import time
from contextlib import closing
from typing import Any
from urllib.parse import urlsplit

from measure import BenchmarkError, duration, note, table, verdict

from markov_cea.web.server import running

BAR = 0.1
SETTLING_SECONDS = 5


def report(quick: bool) -> None:
    note("### The explorer's table, as each slider moves in turn")
    rows = []
    for model in ("holland-2011", "tasillo-2017"):
        with running(model) as address:
            inputs = [each for each in _ask(address, "model", {})["inputs"] if each["range"] and not each["formula"]]
            _ask(address, "table", {})
            time.sleep(0 if quick else SETTLING_SECONDS)  # The workers that draw the plots are still starting.
            seconds = [_move(address, each) for each in inputs]
        usual, slow = statistics.median(seconds), statistics.quantiles(seconds, n=20)[-1]
        rows.append([model, *map(duration, (usual, slow, max(seconds))), verdict(BAR - slow)])
    table(["", "Median", "95th percentile", "Slowest", f"Bar: 95% within {duration(BAR)}"], rows)


def _move(address: str, parameter: Any) -> float:
    (low, high), start = parameter["range"], time.perf_counter()
    value = 0.6 * low + 0.4 * high
    answer = _ask(address, "table", {"set": {parameter["name"]: round(value) if high - low > 10 else value}})
    if "csv" not in answer:
        raise BenchmarkError(f"the explorer answered {answer}")
    return time.perf_counter() - start


def _ask(address: str, topic: str, question: object) -> Any:
    with closing(http.client.HTTPConnection(urlsplit(address).netloc)) as connection:
        connection.request("POST", f"/api/{topic}", json.dumps(question), {"Origin": address.rstrip("/")})
        return json.load(connection.getresponse())
