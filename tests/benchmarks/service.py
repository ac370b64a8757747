"""Posts 100,000 nj-property quotes over 32 connections on the loopback, beside an empty Starlette route.

    python tests/benchmarks/service.py [QUOTES]

Every reply is compared with `Manual.rate`. The two servers run under the same uvicorn settings and take the same
requests, in alternate rounds. Processor time and memory are the server's own, from /proc, so it needs Linux.
"""

import json
import os
import random
import selectors
import socket
import sys
import time
from decimal import Decimal
from pathlib import Path

import asfiled

sys.path.insert(0, str(Path(__file__).parents[1]))
from serving import served, started

CONNECTIONS, ROUNDS, RISKS = 32, 10, 5_000
EMPTY = """
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route
from asfiled.serve import server

async def empty(request):
    return Response()

listening = server.listener("127.0.0.1", 0)
print(f"http://127.0.0.1:{listening.getsockname()[1]}", flush=True)
server.serve(Starlette(routes=[Route("/rate", empty, methods=["POST"])]), "", listening, 1)
"""


def cases():
    """Requests for made-up buildings, each with the outputs that `rate` gives it."""
    manual, dice = asfiled.load("nj-property"), random.Random(21)
    edition = manual.on("2025-01-01")
    classes = sorted({row.keys["class_code"] for row in edition.tables["bg1_loss_cost"].rows} - {"1150", "1180"})
    chosen = ("form", "construction", "bg1_territory", "bg2_territory", "bg2_symbol", "package")
    found = []
    while len(found) < RISKS:
        risk = {name: str(dice.choice(edition.inputs[name].choices)) for name in chosen}
        risk |= {"effective": "2025-01-01", "coverage": "building", "class_code": dice.choice(classes)}
        risk |= {"limit": dice.randrange(50, 5000) * 1000, "lcm": dice.randrange(100, 200) / 100}
        try:
            outputs = dict(manual.rate(risk))
        except asfiled.RiskError:
            continue
        body = json.dumps(risk)
        head = f"POST /rate HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        found.append(((head + body).encode(), outputs))
    return found


def exchange(url, requests):
    """Each request's reply, with one request at a time in flight on each connection."""
    replies, waiting = [b""] * len(requests), iter(enumerate(requests))
    with selectors.DefaultSelector() as selector:

        def send(connection, state):
            state[0], request = next(waiting, (None, None))
            if request:
                connection.sendall(request)
            else:
                selector.unregister(connection)
                connection.close()

        for _ in range(CONNECTIONS):
            connection, state = socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2]))), [None]
            selector.register(connection, selectors.EVENT_READ, state)
            send(connection, state)
        while selector.get_map():
            for key, _ in selector.select():
                piece = key.fileobj.recv(65536)
                assert piece, "the server closed a connection"
                replies[key.data[0]] += piece
                head, ended, body = replies[key.data[0]].partition(b"\r\n\r\n")
                if ended and len(body) == int(head.partition(b"content-length: ")[2].split()[0]):
                    send(key.fileobj, key.data)
    return replies


def usage(process):
    """Seconds of processor time, and megabytes of resident memory."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def main(quotes):
    made = cases()
    batch = [made[at % RISKS] for at in range(quotes // ROUNDS)]
    requests, equal, memory = [request for request, _ in batch], 0, []
    with served("nj-property") as service, started("-c", EMPTY) as empty:
        servers = {"quotes": service, "empty route": empty}
        wall, processor = dict.fromkeys(servers, 0.0), dict.fromkeys(servers, 0.0)
        for url, _ in servers.values():
            exchange(url, requests[:500])
        for _ in range(ROUNDS):
            for name, (url, process) in servers.items():
                start, used = time.perf_counter(), usage(process)[0]
                replies = exchange(url, requests)
                wall[name] += time.perf_counter() - start
                processor[name] += usage(process)[0] - used
                if name == "quotes":
                    memory.append(usage(process)[1])
                    for reply, (_, outputs) in zip(replies, batch, strict=True):
                        found = json.loads(reply.partition(b"\r\n\r\n")[2])["outputs"]
                        equal += {name: Decimal(text) for name, text in found.items()} == outputs
    count = len(batch) * ROUNDS
    print(f"{equal:,} of {count:,} quotes equal `rate`")
    for name in servers:
        print(f"{name:<12} {count / wall[name]:8,.0f} a second  {processor[name] / count * 1e6:5.0f} µs of processor")
    for label, times in (("the clock", wall), ("processor time", processor)):
        print(f"share of the empty route's rate, by {label}: {times['empty route'] / times['quotes']:.2f}")
    print("memory after each round, MB:", *(f"{size:.1f}" for size in memory))
    return equal == count


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 100_000))
