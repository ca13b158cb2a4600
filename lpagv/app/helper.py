"""A process that works for the page, so that the page stays usable and a run can be cancelled at any point."""

import asyncio
import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import lpagv

_Result = TypeVar("_Result")


class Progress(NamedTuple):
    text: str
    done: int = 0
    total: int | None = None


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
    os._exit(0)


def _serve(pipe: Connection, folder: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.chdir(folder)
    with lpagv.confined(folder), lpagv.listening(lambda *progress: pipe.send(Progress(*progress))):
        while True:
            try:
                work = pipe.recv()
            except EOFError:
                return
            try:
                pipe.send(work())
            except lpagv.LpagvError as error:
                pipe.send(error)
            except Exception as error:  # a fault of ours must not end the page
                traceback.print_exc()
                pipe.send(
                    lpagv.LpagvError(f"lpagv failed ({error!r}). Its window has the details, to report.")
                )


class Helper:
    """It does one thing at a time, in the folder, and can read no file outside that."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._turn = folder, asyncio.Lock()
        self._running: tuple[BaseProcess, Any] | None = None

    def _pipe(self) -> Any:
        if not self._running:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, self._folder), daemon=True)
            process.start()
            theirs.close()
            self._running = process, ours
        return self._running[1]

    async def call(
        self, work: Callable[[], _Result], hear: Callable[[Progress], None] = lambda _: None
    ) -> _Result:
        """Raises `LpagvError`. To cancel it ends the process, and the next call starts another."""
        async with self._turn:
            try:
                await asyncio.to_thread((pipe := self._pipe()).send, work)
                while isinstance(answer := await asyncio.to_thread(pipe.recv), Progress):
                    hear(answer)
            except asyncio.CancelledError:
                self.stop()
                raise
            except (EOFError, OSError) as error:
                self.stop()
                raise lpagv.LimitError("The work broke off, perhaps as memory ran out. Try again.") from error
        if isinstance(answer, lpagv.LpagvError):
            raise answer
        result: _Result = answer
        return result

    def stop(self) -> None:
        if self._running:
            self._running[0].kill()
            self._running = None
