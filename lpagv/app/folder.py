"""The folder that the page works in: its variants, the user's own files, and the helpers."""

import asyncio
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path, PureWindowsPath

import lpagv
from lpagv.app import backdrop, jobs
from lpagv.app.helper import Helper
from lpagv.app.names import as_stem, kept_as_new, unused
from lpagv.app.variant import Variant

_SOURCE = "source"  # a note: the files that a variant began with


class Folder:
    """All tabs of the browser share it."""

    def __init__(self, path: Path, first_file: str | None) -> None:
        self.path, self.first_file = path, first_file
        self.reader, self.runner, self._compiler = Helper(path), Helper(path), Helper(path)
        self.endings = (*lpagv.Draft.ENDINGS, *backdrop.ENDINGS)
        self._is_warm = False
        drafts = (file for file in self._files() if file.suffix == ".xlsx" and lpagv.Draft.is_at(file))
        self.variants = {file.stem: Variant(self, file) for file in drafts}

    def holds(self, file: Path) -> bool:
        return file.is_file() and file.resolve().is_relative_to(self.path)

    def subfolder(self, name: str) -> Path:
        (subfolder := self.path / name).mkdir(exist_ok=True)
        if subfolder.is_symlink():
            raise lpagv.InputError(f"{subfolder}: this link may lead out of the folder. Delete it.")
        return subfolder

    def _files(self) -> list[Path]:
        return sorted(
            file
            for file in self.path.glob("[!.~]*")
            if file.suffix.lower() in self.endings and self.holds(file)
        )

    def own_files(self) -> list[str]:
        """The user's."""
        ours = {variant.path for variant in self.variants.values()}
        return [file.name for file in self._files() if file not in ours and " backdrop" not in file.stem]

    def keep(self, name: str, data: bytes) -> str:
        """An upload, under a name like its own."""
        given = PureWindowsPath(name)  # which knows both kinds of slash
        if given.suffix.lower() not in self.endings:
            raise lpagv.InputError(
                f"{given.name}: lpagv reads only {', '.join(self.endings)}. Save it as one of them."
            )
        return kept_as_new(self.path / (as_stem(given.stem) + given.suffix), data).name

    def free_path(self, name: str) -> Path:
        return unused(self.path / f"{as_stem(name)}.xlsx")

    def add(self, name: str, draft: "lpagv.Draft") -> Variant:
        """Its report bears its own name."""
        draft = draft.with_settings({"Name": ""})
        draft.save(path := self.free_path(name))
        self.variants[path.stem] = Variant(self, path, draft)
        return self.variants[path.stem]

    async def taken(
        self, draft: "lpagv.Draft", names: Mapping[str, str], floor: str | None = None
    ) -> tuple["lpagv.Draft", list[str]]:
        """With these files of the folder, each with the name it came under, and what there is to say of them."""
        files = {Path(kept): given for kept, given in names.items()}
        (draft, faults), warned = await self.reader.call(
            partial(jobs.with_warnings, partial(jobs.take, draft, files, floor))
        )
        return draft, faults + warned

    def _fingerprint(self, names: Iterable[str]) -> str:
        stamps = [(name, (self.path / name).stat().st_mtime_ns) for name in sorted(names)]
        return hashlib.sha256(repr(stamps).encode()).hexdigest()

    def with_source(self, draft: "lpagv.Draft", names: Iterable[str]) -> "lpagv.Draft":
        return draft.with_note(_SOURCE, self._fingerprint(names))

    def edited_variants(self) -> list[str]:
        """The files that were variants until another program changed them, and that none has gone on from."""
        files = (name for name in self.own_files() if lpagv.Draft.is_at(self.path / name, or_was=True))
        return [name for name in files if not self.begun_with(name)]

    def begun_with(self, name: str) -> Variant | None:
        """The variant that is this file, or else the last one that began with it as it is now."""
        if (own := self.variants.get(Path(name).stem)) and own.path.name == name:
            return own
        source = self._fingerprint([name])
        found = (variant for variant in self.variants.values() if variant.draft.notes.get(_SOURCE) == source)
        return max(found, key=lambda variant: variant.changed_at, default=None)

    async def begin_with(self, names: Mapping[str, str], notices: Sequence[str]) -> Variant:
        """Raises `InputError` where none of these files can be read."""
        draft, said = await self.taken(lpagv.Draft(), names)
        said = [*notices, *said]
        if draft == lpagv.Draft():
            raise lpagv.InputError("\n".join(said))
        if not (draft.titles or "Orders file" in draft.settings):  # just a plan or a drawing
            draft = draft.with_table("Loads")
        first, *others = names.values()
        name = draft.settings.get("Name", "Plant" if others else Path(first).stem)
        variant = self.add(name, self.with_source(draft, names))
        variant.notices = said
        return variant

    async def warm_up(self) -> None:
        """Once the first page is up, which it would slow down."""
        if not self._is_warm:
            self._is_warm = True
            with suppress(lpagv.LpagvError):  # a run would meet the same fault, and show it
                await asyncio.gather(self.reader.call(lpagv.Draft), self.runner.call(jobs.warm_up))
                await self._compiler.call(partial(jobs.with_warnings, jobs.compile_the_rest))
            self._compiler.stop()

    async def close(self) -> None:
        await asyncio.gather(*(variant.saved() for variant in self.variants.values()))
        for helper in (self.reader, self.runner, self._compiler):
            helper.stop()
