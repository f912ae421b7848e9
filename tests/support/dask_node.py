"""A Dask scheduler or worker that keeps to the loopback address, and prints where it listens.

Usage: dask_node.py PROTOCOL FOLDER [SCHEDULER THREADS]
"""

import asyncio
import sys

LOOPBACK = "127.0.0.1"


def _keep_to_loopback(event, arguments):
    # Dask finds its own address by aiming a socket at a public one, unless it is given a host.
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in (LOOPBACK, "::1"):
            raise SystemExit(f"{event} for {address}, which is not the loopback address")


async def _serve(protocol, folder, scheduler=None, threads=1):
    from distributed import Scheduler, Worker

    where = {
        "host": LOOPBACK,
        "port": 0,
        "protocol": protocol,
        "dashboard": False,
        "dashboard_address": f"{LOOPBACK}:0",
        "local_directory": folder,
    }
    if scheduler:
        node = Worker(scheduler, nthreads=int(threads), memory_limit=0, **where)
    else:
        node = Scheduler(**where)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(_keep_to_loopback)
    asyncio.run(_serve(*sys.argv[1:]))
