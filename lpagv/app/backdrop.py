"""The drawing behind a floor. It becomes a PNG beside the workbook, which notes its name and scale."""

import io
import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import lpagv
from lpagv.app.names import kept_as_new

if TYPE_CHECKING:
    from PIL.Image import Image

ENDINGS = (".png", ".jpg", ".jpeg", ".pdf", ".dxf")
_PIXELS = 4000  # of the longer side, at most
_MOST_MEGABYTES = 64  # as for a floor plan
_NOTE = "backdrop "


class Backdrop(NamedTuple):
    file: str
    width: int
    height: int
    scale: float | None = None  # metres per pixel, once the user has set that
    x: float = 0  # of its lower left corner, in metres
    y: float = 0

    def put_in(self, draft: "lpagv.Draft", floor: str) -> "lpagv.Draft":
        return draft.with_note(_NOTE + floor, json.dumps(self, ensure_ascii=False))


def backdrops(draft: "lpagv.Draft") -> dict[str, Backdrop]:
    """By floor."""
    found = {}
    for name, text in draft.notes.items():
        try:
            file, width, height, scale, x, y = json.loads(text)
            backdrop = Backdrop(
                Path(file).name, int(width), int(height), scale and float(scale), float(x), float(y)
            )
        except (ValueError, TypeError):  # another note, or one that was edited
            continue
        if name.startswith(_NOTE) and backdrop.file.endswith(".png"):
            found[name.removeprefix(_NOTE)] = backdrop
    return found


def _from_picture(file: Path) -> "Image":
    from PIL import Image, ImageOps

    upright = ImageOps.exif_transpose(Image.open(file, formats=("PNG", "JPEG")))
    upright.thumbnail((_PIXELS, _PIXELS))
    return upright


def _from_pdf(file: Path) -> "Image":
    import pypdfium2

    pages = pypdfium2.PdfDocument(file.read_bytes())
    if len(pages) > 1:
        message = (
            f"{file.name}: this is the first of its {len(pages)} pages. For another, print that one to a PDF."
        )
        warnings.warn(message, lpagv.LpagvWarning, stacklevel=1)
    picture: Image = pages[0].render(scale=_PIXELS / max(pages[0].get_size())).to_pil()
    return picture


def _from_dxf(file: Path) -> "Image":
    from ezdxf import recover
    from ezdxf.addons import acadctb
    from ezdxf.addons.drawing import config
    from ezdxf.addons.drawing.frontend import Frontend
    from ezdxf.addons.drawing.matplotlib import MatplotlibBackend
    from ezdxf.addons.drawing.properties import RenderContext
    from matplotlib.figure import Figure
    from PIL import Image

    document, _ = recover.readfile(file)
    # A drawing may name other files: its images, and a table of plot styles. Neither is read.
    context = RenderContext(document, ctb=acadctb.new_ctb())
    looks = config.Configuration(
        background_policy=config.BackgroundPolicy.WHITE, image_policy=config.ImagePolicy.RECT
    )
    axes = (figure := Figure()).add_axes((0, 0, 1, 1))
    Frontend(context, MatplotlibBackend(axes), looks).draw_layout(document.modelspace())
    if not axes.has_data():
        raise ValueError("its model space is empty")
    figure.savefig(
        png := io.BytesIO(), format="png", dpi=_PIXELS / max(figure.get_size_inches()), facecolor="white"
    )
    return Image.open(png)


def with_drawing(draft: "lpagv.Draft", file: Path, floor: str) -> "lpagv.Draft":
    """No drawing's own scale is trusted, as a wrong unit there would change every trip."""
    if file.stat().st_size > _MOST_MEGABYTES * 2**20:
        raise lpagv.LimitError(
            f"{file.name}: it is past the limit of {_MOST_MEGABYTES} MB. Export only the hall."
        )
    read = {".pdf": _from_pdf, ".dxf": _from_dxf}.get(file.suffix.lower(), _from_picture)
    try:
        picture = read(file).convert("RGBA")
    except Exception as error:  # each library has errors of its own
        raise lpagv.InputError(
            f"{file.name}: this drawing cannot be read ({error}). Export it again, as a PDF or a PNG."
        ) from error
    picture.save(png := io.BytesIO(), format="png", compress_level=3)
    kept = kept_as_new(file.parent / f"{file.stem} backdrop.png", png.getvalue())
    return Backdrop(kept.name, *picture.size).put_in(draft, floor)
