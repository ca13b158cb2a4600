"""An invented hall of 90 by 40 m, in each format. But for the DXF, it has a margin of 5 m."""

import ezdxf
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

AREAS = {
    "Racks": (8, 33),
    "Presses": (40, 33),
    "Paint shop": (74, 33),
    "Offices": (24, 17),
    "Tool store": (58, 17),
}


def draw_hall(file):
    if file.suffix == ".dxf":
        document = ezdxf.new()
        document.modelspace().add_lwpolyline([(0, 0), (90e3, 0), (90e3, 40e3), (0, 40e3)], close=True)
        document.saveas(file)
        return file
    axes = (figure := Figure(figsize=(10, 5))).add_axes((0, 0, 1, 1), xlim=(0, 100), ylim=(0, 50))
    axes.axis("off")
    axes.add_patch(Rectangle((5, 5), 90, 40, fill=False, linewidth=2))
    for name, (x, y) in AREAS.items():
        axes.add_patch(Rectangle((x, y), 17, 8, facecolor="#ddd", edgecolor="black"))
        axes.text(x + 2, y + 3, name)
    figure.savefig(file)
    return file
