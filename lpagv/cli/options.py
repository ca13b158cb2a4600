"""The arguments that several commands share, so that they read the same everywhere."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

File = Annotated[Path, Argument(metavar="FILE", help="A scenario.", show_default=False, readable=False)]
Agvs = Annotated[int | None, Option("--agvs", help="The fleet size, in place of the file's.")]
TimeUnit = Annotated[str | None, Option("--time-unit", help="The unit of bare times: ms, s, min, h or d.")]
Method = Annotated[str, Option("--method", help="auto, lp, policy-iteration or iterative.")]
TimeLimit = Annotated[
    float | None, Option("--time-limit", metavar="SECONDS", help="Stop solving after this long.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
MaxMemory = Annotated[
    str | None, Option("--max-memory", metavar="SIZE", help="Memory to plan with, such as 8GB.")
]
