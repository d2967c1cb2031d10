"""Relays on loopback in front of brokers, so that a test can cut the links of chosen processes."""

import asyncio
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Self

import psutil

from devtools.jvm import free_port


class Links:
    """A cut link drops nothing and closes nothing: as on a network, its bytes just stop coming.

    `owners` lists the processes that may be cut off.
    """

    def __init__(self, owners: Callable[[], Collection[int]]) -> None:
        self.is_cut: Callable[[int, int], bool] = lambda caller, server: False
        """By the process ids at the two ends; the caller's is 0 if it is not among `owners`."""
        self._owners = owners
        self._loop = asyncio.new_event_loop()
        self._servers: list[asyncio.Server] = []

    def __enter__(self) -> Self:
        threading.Thread(target=self._loop.run_forever, name="links", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        async def close() -> None:
            for server in self._servers:
                server.close()
            tasks = asyncio.all_tasks() - {asyncio.current_task()}
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

        asyncio.run_coroutine_threadsafe(close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)

    def relay(self, target: int, server: Callable[[], int]) -> int:
        """A new port that leads to the port `target`, of the process `server()`."""

        async def connect(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            port, caller = writer.get_extra_info("peername")[1], None

            def is_cut() -> bool:
                nonlocal caller
                if caller is None and any(self.is_cut(pid, server()) for pid in self._owners()):
                    caller = self._owner_of(port)  # which is too slow to find for every link
                return self.is_cut(caller or 0, server())

            with suppress(OSError, asyncio.CancelledError):
                far_reader, far_writer = await asyncio.open_connection("127.0.0.1", target)
                await asyncio.gather(
                    _carry(reader, far_writer, is_cut), _carry(far_reader, writer, is_cut)
                )
            writer.close()

        port = free_port()
        starting = asyncio.start_server(connect, "127.0.0.1", port)
        self._servers.append(asyncio.run_coroutine_threadsafe(starting, self._loop).result())
        return port

    def _owner_of(self, port: int) -> int:
        for pid in self._owners():
            with suppress(psutil.Error):
                if any(c.laddr.port == port for c in psutil.Process(pid).net_connections("tcp")):
                    return pid
        return 0


async def _carry(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, is_cut: Callable[[], bool]
) -> None:
    try:
        with suppress(OSError):
            while True:
                data = await reader.read(1 << 16)
                while is_cut():
                    await asyncio.sleep(0.1)
                if not data:
                    break
                writer.write(data)
                await writer.drain()
    finally:
        writer.close()
