"""How much memory this process may use."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lpagv.errors import InputError, shown


def _container_limits(root: Path) -> Iterator[int]:
    """The limits of our control group and of those above it, in versions 2 and 1."""
    groups = ["/"]
    with suppress(OSError):
        groups += [line.split(":", 2)[-1] for line in (root / "proc/self/cgroup").read_text().splitlines()]
    for group in {folder for name in groups for folder in (Path(name), *Path(name).parents)}:
        for pattern in ("sys/fs/cgroup/{}/memory.max", "sys/fs/cgroup/memory/{}/memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((root / pattern.format(group)).read_text())


def available(root: Path = Path("/")) -> int:
    import psutil

    free_and_ours = psutil.virtual_memory().available + psutil.Process().memory_info().rss
    return int(min([free_and_ours, *_container_limits(root)]))


def budget(max_memory: int | str | None) -> int:
    """Bytes, from a number, a text such as "8GB", or what is available."""
    if max_memory is None:
        return available()
    match = re.fullmatch(
        r"(\d{1,18}(?:\.\d*)?(?:e\+?\d\d?)?) ?(?:([kmgt])(i?))?b?", str(max_memory).strip().lower()
    )
    if not match or not float(match[1]):
        raise InputError(f"--max-memory must be a size such as 500MB or 8GB, not {shown(max_memory)}.")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))


def in_words(size: int) -> str:
    if size >= 1e15:
        return "over 1,000 TB"
    if size >= 1e9:
        return f"{size / 1e9:,.1f} GB"
    if size >= 1e6:
        return f"{size / 1e6:,.0f} MB"
    return f"{size:,} bytes"
