"""One variant of the plant: a draft that is saved and reviewed after each change, and the answers about it."""

import asyncio
import hashlib
import json
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nicegui import background_tasks

import lpagv
from lpagv.app import jobs
from lpagv.app.backdrop import backdrops
from lpagv.app.helper import Progress
from lpagv.app.jobs import Answer
from lpagv.app.names import unused

if TYPE_CHECKING:
    from lpagv.app.folder import Folder

_KEPT = ".lpagv"  # the folder of the answers
_PARTS = {
    "answers": "json",
    "report": "report.html",
    "calibration": "calibration.html",
    "fitted": "fitted.xlsx",
}
_UNDO_STEPS = 100
_PAUSE = 0.35  # seconds without a change, before a review


def _content(file: Path) -> bytes | None:
    return hashlib.sha256(file.read_bytes()).digest() if file.is_file() else None


class Variant:
    """The screens watch its attributes, which are replaced and never changed in place."""

    def __init__(self, folder: "Folder", path: Path, draft: "lpagv.Draft | None" = None) -> None:
        self.folder, self.path = folder, path
        self._draft = self._saved = draft
        self._content = _content(path)  # as it was last written
        self._earlier: deque[lpagv.Draft] = deque(maxlen=_UNDO_STEPS)
        self._later: list[lpagv.Draft] = []
        self._last_change = ""
        self._reviewed: lpagv.Draft | None = None
        self._saving, self._reviewing = asyncio.Lock(), asyncio.Lock()
        self._run: asyncio.Task[None] | None = None
        self.review: lpagv.Review | None = None
        self.progress: Progress | None = None  # while it runs
        self.notices: list[str] = []
        self.answers = self._kept_answers()

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def draft(self) -> "lpagv.Draft":
        if self._draft is None:
            self._draft = self._saved = lpagv.Draft.open(self.path)
        return self._draft

    @property
    def is_saved(self) -> bool:
        return self._saved is self._draft

    @property
    def is_reviewed(self) -> bool:
        return self._reviewed is self.draft

    def _kept(self, part: str) -> Path:
        return self.path.parent / _KEPT / f"{self.name}.{_PARTS[part]}"

    def files(self) -> dict[str, Path]:
        """Those that the browser may fetch."""
        pictures = {
            f"floor {name}": self.path.with_name(one.file) for name, one in backdrops(self.draft).items()
        }
        return {"workbook": self.path, **{part: self._kept(part) for part in _PARTS}, **pictures}

    def change(self, draft: "lpagv.Draft", kind: str = "") -> None:
        """Changes of one `kind` in a row, such as the keys typed into a field, are undone together."""
        if not kind or kind != self._last_change:
            self._earlier.append(self.draft)
        self._later.clear()
        self._become(draft, kind)

    def undo(self) -> None:
        if self._earlier:
            self._later.append(self.draft)
            self._become(self._earlier.pop())

    def redo(self) -> None:
        if self._later:
            self._earlier.append(self.draft)
            self._become(self._later.pop())

    def _become(self, draft: "lpagv.Draft", kind: str = "") -> None:
        self._draft, self._last_change = draft, kind
        background_tasks.create(self._save_and_review(draft))

    async def _save_and_review(self, draft: "lpagv.Draft") -> None:
        await self.saved()
        await asyncio.sleep(_PAUSE)
        if draft is self.draft:
            await self.reviewed()

    def tell(self, notice: str) -> None:
        self.notices = [*(old for old in self.notices if old != notice), notice]

    def _keep_clear_of_others(self) -> None:
        """A spreadsheet may have changed the file, or a second page on this folder."""
        if self._draft is None or (content := _content(self.path)) == self._content:
            return
        self._saved = None
        if content:
            self.tell(
                f"Another program has changed {self.path.name}. It stays so, and your work has a new name."
            )
            self._go_by(self.folder.free_path(self.name))
        self._content = None

    async def saved(self) -> None:
        async with self._saving:
            self._keep_clear_of_others()
            while not self.is_saved:
                try:
                    await asyncio.to_thread((draft := self.draft).save, self.path)
                except lpagv.LpagvError as error:
                    return self.tell(f"Not saved. If it is open in a spreadsheet, close it there. {error}")
                self._saved, self._content = draft, _content(self.path)
        return None

    async def reviewed(self) -> "lpagv.Review | None":
        """Of the draft as it is now. None where that cannot be saved or opened."""
        async with self._reviewing:
            while not self.is_reviewed:
                await self.saved()
                if not self.is_saved:
                    return None
                draft = self.draft
                try:
                    review = await self.folder.reader.call(partial(lpagv.review, self.path.name))
                except lpagv.LpagvError as error:
                    self.tell(str(error))
                    self.review, self._reviewed = None, draft
                    return None
                if draft is self.draft:
                    self.review, self._reviewed = review, draft
        return self.review

    def _go_by(self, path: Path) -> None:
        old = {part: self._kept(part) for part in _PARTS}
        del self.folder.variants[self.name]
        self.path, self.folder.variants[path.stem] = path, self
        for part, file in old.items():
            if self.folder.holds(file):
                file.replace(self._kept(part))

    async def rename(self, name: str) -> None:
        await self.saved()
        async with self._saving:
            self.cancel()
            self._go_by(self.path.rename(self.folder.free_path(name)))
            self._reviewed = None

    async def put_away(self) -> None:
        """It leaves the page, and stays in a subfolder."""
        await self.saved()
        self.cancel()
        self.path.rename(unused(self._subfolder("Removed") / self.path.name))
        del self.folder.variants[self.name]
        for part in _PARTS:
            if self.folder.holds(file := self._kept(part)):
                file.unlink()

    def _subfolder(self, name: str) -> Path:
        (subfolder := self.path.parent / name).mkdir(exist_ok=True)
        if subfolder.is_symlink():
            raise lpagv.InputError(f"{subfolder}: this link leads out of the folder. Delete it.")
        return subfolder

    def _kept_answers(self) -> dict[str, Answer]:
        if self.folder.holds(file := self._kept("answers")):
            with suppress(ValueError, TypeError, AttributeError):  # they can be found again
                return {kind: Answer(**parts) for kind, parts in json.loads(file.read_bytes()).items()}
        return {}

    def is_current(self, kind: str) -> bool:
        """Whether there is such an answer, and the plant has not changed since."""
        answer, review = self.answers.get(kind), self.review
        return bool(answer and review and self.is_reviewed and answer.digest == review.digest)

    async def _find(self, kind: str, review: "lpagv.Review", job: Callable[[], Answer]) -> bool:
        """Returns whether there is a result."""
        self.progress = Progress("Waiting for the compiler, or for another run")
        try:
            self._subfolder(_KEPT)
            answer, warned = await self.folder.runner.call(
                partial(jobs.with_warnings, job), partial(setattr, self, "progress")
            )
        except lpagv.LpagvError as error:
            answer, warned = Answer(lpagv.explain(error, as_settings=True), is_error=True), []
        self.answers = self.answers | {kind: replace(answer, warnings=warned, digest=review.digest)}
        with suppress(OSError, lpagv.LpagvError):  # they can be found again
            (scratch := self._subfolder(_KEPT) / "answers").unlink(missing_ok=True)
            scratch.write_text(json.dumps({kind: asdict(one) for kind, one in self.answers.items()}), "utf-8")
            scratch.replace(self._kept("answers"))
        return not answer.is_error

    def _start(self, work: Callable[["lpagv.Review"], Awaitable[object]]) -> None:
        async def run() -> None:
            self._reviewed = None  # a file that it names may have changed
            try:
                if review := await asyncio.shield(self.reviewed()):
                    await work(review)
            finally:
                if self._run is asyncio.current_task():
                    self.progress = None

        self.cancel()
        self.progress = Progress("Reading")
        self._run = background_tasks.create(run())

    def cancel(self) -> None:
        if self._run:
            self._run.cancel()
        self._run = self.progress = None

    def find_fleet(self, *, with_report: bool = True) -> None:
        """The fleet comes first, as the report takes several times as long."""

        async def work(review: "lpagv.Review") -> None:
            if not review.scenario:
                return
            is_known = self.is_current("size") and not self.answers["size"].is_error
            if (
                is_known or await self._find("size", review, partial(jobs.size, review.scenario))
            ) and with_report:
                await self._find("report", review, partial(jobs.report, review, self._kept("report")))

        self._start(work)

    def find_for_fleet(self, job: Callable[["lpagv.Scenario", int], Answer], agvs: int) -> None:
        async def work(review: "lpagv.Review") -> None:
            if review.scenario:
                await self._find(job.__name__, review, partial(job, review.scenario, agvs))

        self._start(work)

    def calibrate(self) -> None:
        job = partial(jobs.calibrate, Path(self.path.name), self._kept("calibration"), self._kept("fitted"))
        self._start(lambda review: self._find("calibration", review, job))
