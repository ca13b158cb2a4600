"""One variant of the plant: a draft that is saved and reviewed after each change."""

import asyncio
import hashlib
from collections import deque
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from nicegui import background_tasks

import lpagv
from lpagv.app.backdrop import backdrops
from lpagv.app.names import unused
from lpagv.app.runs import Runs

if TYPE_CHECKING:
    from lpagv.app.folder import Folder

_UNDO_STEPS = 100
_TRIES = 8  # to save, a pause apart. On Windows, any program that reads the file holds that up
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
        self.review: lpagv.Review | None = None
        self.notices: list[str] = []
        self.runs = Runs(self)

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def draft(self) -> "lpagv.Draft":
        if self._draft is None:
            self._draft = self._saved = lpagv.Draft.open(self.path)
        return self._draft

    @property
    def changed_at(self) -> float:
        return self.path.stat().st_mtime if self.path.exists() else 0

    @property
    def is_saved(self) -> bool:
        return self._saved is self._draft

    @property
    def is_reviewed(self) -> bool:
        return self._reviewed is self.draft

    def files(self) -> dict[str, Path]:
        """Those that the browser may fetch."""
        pictures = {
            f"floor {name}": self.path.with_name(one.file) for name, one in backdrops(self.draft).items()
        }
        return {"workbook": self.path, **self.runs.files, **pictures}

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

    def dismiss(self, notice: str) -> None:
        self.notices = [other for other in self.notices if other != notice]

    def tell(self, notice: str) -> None:
        self.notices = list(dict.fromkeys((*self.notices, notice)))

    def _step_aside(self, reason: str) -> None:
        self._go_by(self.folder.free_path(self.name))
        self.tell(f"{reason} It stays as it is, and what you see here is now {self.path.name}.")
        self._saved = self._content = None

    def _keep_clear_of_others(self) -> None:
        """A spreadsheet may have changed the file, or a second page on this folder."""
        if self._draft is None or (content := _content(self.path)) == self._content:
            return
        if content:
            self._step_aside(f"Another program has changed {self.path.name}.")
        self._saved = self._content = None

    async def follow_file(self) -> None:
        """What another program has changed comes in. The file is then the user's own, so a copy goes on."""
        async with self._saving:
            file, before = self.path.name, self.draft
            if not self.is_saved or _content(self.path) in (None, self._content):
                return
            draft, said = await self.folder.taken(lpagv.Draft(), {file: file})
            self._keep_clear_of_others()
            if draft.sheets and self.draft is before:
                self.change(self.folder.with_source(draft, [file]))
                said.append(f"The changes in {file} have come in. Undo takes them back.")
            for notice in said:
                self.tell(notice)
        await self.saved()

    async def _save(self) -> bool:
        """Where the file stays locked, the work goes on under a new name."""
        for attempt in range(_TRIES + 1):
            self._keep_clear_of_others()
            if attempt == _TRIES and self.path.exists():
                self._step_aside(f"{self.path.name} cannot be written, as when it is open in a spreadsheet.")
            try:
                await asyncio.to_thread((draft := self.draft).save, self.path)
            except lpagv.LpagvError as error:
                fault = error
                await asyncio.sleep(_PAUSE)
            else:
                self._saved, self._content = draft, _content(self.path)
                return True
        self.tell(f"Your last change is not saved. {fault}")
        return False

    async def saved(self) -> None:
        async with self._saving:
            self._keep_clear_of_others()
            while not self.is_saved and await self._save():
                pass

    async def reviewed(self, *, anew: bool = False) -> "lpagv.Review | None":
        """Of the draft as it is now. None where that cannot be saved or opened."""
        async with self._reviewing:
            if anew:  # a file that it names may have changed
                self._reviewed = None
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

    async def refreshed(self) -> None:
        """For a screen that is about to show it."""
        await self.follow_file()
        await self.reviewed(anew=True)

    def _go_by(self, path: Path) -> None:
        self.folder.variants.pop(self.name, None)
        self.runs.move(path.stem)
        self.path, self.folder.variants[path.stem] = path, self

    async def rename(self, name: str) -> None:
        await self.saved()
        async with self._saving:
            self._go_by(self.path.rename(self.folder.free_path(name)))

    async def put_away(self) -> None:
        """It leaves the page, and stays in a subfolder."""
        await self.saved()
        self.path.rename(unused(self.folder.subfolder("Removed") / self.path.name))
        self.folder.variants.pop(self.name, None)
        self.runs.move(None)
