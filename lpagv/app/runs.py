"""The runs of one variant, and their answers, which are kept beside it."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nicegui import background_tasks

import lpagv
from lpagv.app import jobs
from lpagv.app.helper import Progress
from lpagv.app.jobs import Answer

if TYPE_CHECKING:
    from lpagv.app.variant import Variant

_KEPT = ".lpagv"  # the subfolder of the answers
_ENDINGS = {
    "answers": "json",
    "report": "report.html",
    "calibration": "calibration.html",
    "fitted": "fitted.xlsx",
}


class Runs:
    """One at a time. An answer goes by the name of its job."""

    def __init__(self, variant: "Variant") -> None:
        self._variant, self._folder = variant, variant.folder
        self._task: asyncio.Task[None] | None = None
        self.progress: Progress | None = None  # while one runs
        self.answers: dict[str, Answer] = {}
        if self._folder.holds(file := self.files["answers"]):
            with suppress(ValueError, TypeError, AttributeError):  # they can be found again
                self.answers = {
                    kind: Answer(**parts) for kind, parts in json.loads(file.read_bytes()).items()
                }

    def _files_of(self, name: str) -> dict[str, Path]:
        return {part: self._folder.path / _KEPT / f"{name}.{ending}" for part, ending in _ENDINGS.items()}

    @property
    def files(self) -> dict[str, Path]:
        return self._files_of(self._variant.name)

    def move(self, name: str | None) -> None:
        """Its files go with the variant to a new name. The report bears the old one, so it is written again."""
        self.cancel()
        for part, file in self.files.items():
            if self._folder.holds(file) and name and part != "report":
                file.replace(self._files_of(name)[part])
            elif self._folder.holds(file):
                file.unlink()

    def is_current(self, kind: str) -> bool:
        """Whether there is such an answer, and the plant has not changed since."""
        answer, review = self.answers.get(kind), self._variant.review
        return bool(answer and review and self._variant.is_reviewed and answer.digest == review.digest)

    def has_result(self, kind: str) -> bool:
        """Whether that answer is no error either, and still has any page of its own."""
        has_page = kind not in self.files or self._folder.holds(self.files[kind])
        return kind in self.answers and not self.answers[kind].is_error and has_page

    def is_settled(self, kind: str) -> bool:
        """Whether running it again would bring nothing new."""
        return self.is_current(kind) and self.has_result(kind)

    async def _find(self, kind: str, review: "lpagv.Review", job: Callable[[], Answer]) -> None:
        self.progress = Progress(
            "Waiting for its turn. A computer's first run may take a minute, as it compiles."
        )
        kept = self._folder.subfolder(_KEPT)
        try:
            work = partial(jobs.with_warnings, job)
            answer, warned = await self._folder.runner.call(work, partial(setattr, self, "progress"))
        except lpagv.LpagvError as error:
            answer, warned = Answer(lpagv.explain(error, as_settings=True), is_error=True), []
        self.answers = self.answers | {kind: replace(answer, warnings=warned, digest=review.digest)}
        (scratch := kept / "answers").unlink(missing_ok=True)
        scratch.write_text(json.dumps({kind: asdict(one) for kind, one in self.answers.items()}), "utf-8")
        scratch.replace(self.files["answers"])

    def _start(self, work: Callable[["lpagv.Review"], Awaitable[object]]) -> None:
        async def run() -> None:
            try:
                if review := await asyncio.shield(self._variant.reviewed(anew=True)):
                    await work(review)
            except (lpagv.LpagvError, OSError) as error:
                self._variant.tell(f"The answer cannot be kept: {error}")
            finally:
                if self._task is asyncio.current_task():
                    self.progress = None

        self.cancel()
        self.progress = Progress("Reading")
        self._task = background_tasks.create(run())

    def cancel(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = self.progress = None

    def find_fleet(self, *, with_report: bool = True) -> None:
        """The fleet comes first, as the report takes several times as long."""

        async def work(review: "lpagv.Review") -> None:
            if not review.scenario:
                return
            if not self.is_settled("size"):
                await self._find("size", review, partial(jobs.size, review.scenario))
            if with_report and self.has_result("size") and not self.is_settled("report"):
                await self._find("report", review, partial(jobs.report, review, self.files["report"]))

        self._start(work)

    def find_for_fleet(
        self, job: Callable[["lpagv.Scenario"], Answer], agvs: int, chargers: int | None
    ) -> None:
        async def work(review: "lpagv.Review") -> None:
            if review.scenario:
                await self._find(
                    job.__name__, review, partial(jobs.for_fleet, job, review.scenario, agvs, chargers)
                )

        self._start(work)

    def calibrate(self) -> None:
        async def work(review: "lpagv.Review") -> None:
            workbook, files = Path(self._variant.path.name), self.files
            job = partial(jobs.calibrate, workbook, files["calibration"], files["fitted"])
            await self._find("calibration", review, job)

        self._start(work)
