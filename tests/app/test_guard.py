"""Who may reach the page, and which files it touches."""

import asyncio
import http.client
import signal
from urllib.parse import urlsplit
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from drawings import draw_hall
from PIL import Image
from starlette.responses import PlainTextResponse

import lpagv
from lpagv.app import backdrop
from lpagv.app.folder import Folder
from lpagv.app.guard import Guard

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def test_only_requests_with_the_secret_and_its_own_host_name_are_answered(start, folder, tmp_path):
    (tmp_path / "outside.png").write_bytes(b"private")
    (folder / "link.png").symlink_to(tmp_path / "outside.png")
    draft = backdrop.Backdrop("../outside.png", 1, 1).put_in(lpagv.Draft(), "up")
    backdrop.Backdrop("link.png", 1, 1).put_in(draft, "linked").save(folder / "Plant.xlsx")
    server = start(folder)
    url = urlsplit(server.url)

    def status(path, method="GET", **headers):
        connection = http.client.HTTPConnection(url.netloc, timeout=120)
        connection.request(method, path, headers=headers)
        return connection.getresponse().status

    socket = "_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    for path, headers, answer in (
        ("", {}, 200),
        ("file?variant=Plant&part=workbook", {}, 200),
        (socket, SOCKET, 101),
    ):
        assert status(url.path + path, **headers) == answer
        for wrong in ("/", url.path[:-2] + "/", "/%C3%A4/"):
            assert status(wrong + path, **headers) == 403
        for other in (
            {"Host": f"example.com:{url.port}"},
            {"Host": "127.0.0.1"},
            {"Origin": "http://127.0.0.1:1"},
        ):
            assert status(url.path + path, **headers, **other) == 403
    for part in ("floor+up", "floor+linked", "../outside.png"):
        assert status(f"{url.path}file?variant=Plant&part={part}") == 404
    assert status(url.path, "POST", **{"Content-Length": str(2 * lpagv.Draft.MOST_BYTES)}) == 413
    sockets = [one for one in psutil.net_connections() if one.pid == server.process.pid]
    assert [one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN] == ["127.0.0.1"]


def test_ctrl_c_ends_it_quietly(start, folder):
    server = start(folder)
    assert build_opener(ProxyHandler({})).open(server.url, timeout=120).status == 200
    server.process.send_signal(signal.SIGINT)
    assert (server.process.wait(60), server.kill()) == (0, "")


def test_a_file_that_is_not_there_makes_no_folder(cli, folder):
    ran = cli("app", folder / "loads.xlsx")
    assert (ran.code, "there is no such file" in ran.err, list(folder.iterdir())) == (2, True, [])


def test_the_browsers_ticket_serves_once():
    guard, sent = Guard(PlainTextResponse("page"), "here", "secret", "ticket", 0), []

    async def send(message):
        sent.append(message)

    for _ in range(2):
        asyncio.run(guard({"type": "http", "path": "/ticket", "headers": [(b"host", b"here")]}, None, send))
    first, second = (message for message in sent if "status" in message)
    assert (first["status"], dict(first["headers"])[b"location"], second["status"]) == (307, b"/secret/", 403)


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../up.csv", "up.csv"),
        ("..\\..\\up.csv", "up.csv"),
        ("C:\\Windows\\a:b.csv", "a b.csv"),
        ("/etc/.hidden.csv", "hidden.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("a\0\n" + "b" * 300 + ".csv", "a " + "b" * 58 + ".csv"),
    ],
)
def test_an_upload_stays_in_the_folder(folder, name, kept):
    assert Folder(folder, None).keep(name, b"1") == kept
    assert [file for file in folder.parent.rglob("*") if file.is_file()] == [folder / kept]


def test_an_upload_replaces_nothing(folder, tmp_path):
    (folder / "loads.csv").write_bytes(b"mine")
    (folder / "loads 2.csv").symlink_to(tmp_path / "outside.csv")
    keep = Folder(folder, None).keep
    assert [keep("loads.csv", data) for data in (b"mine", b"new", b"new")] == [
        "loads.csv",
        *["loads 3.csv"] * 2,
    ]
    assert (folder / "loads.csv").read_bytes() == b"mine" and not (tmp_path / "outside.csv").exists()
    with pytest.raises(lpagv.InputError, match="reads only"):
        keep("run.bat", b"")


PLANT = """agvs = 1
time_unit = "min"
flows = [{ from = "A", to = "B", rate = 0.1 }]
travel = { times = { A = { B = 1 }, B = { A = 1 } } }
"""


@pytest.mark.parametrize(
    "name", ["../outside.csv", "..\\\\outside.csv", "{tmp}/outside.csv", "link.csv", "up/outside.csv"]
)
@pytest.mark.parametrize(
    "text",
    [
        *(f'{PLANT}{key} = "NAME"' for key in ("stations", "places", "day", "policy")),
        *(f'agvs = 1\n{key} = "NAME"' for key in ("flows", "products", "orders")),
        PLANT.replace("times = { A = { B = 1 }, B = { A = 1 } }", 'file = "NAME"'),
        PLANT + 'stations = [{ name = "B", processing_time = { samples = "NAME" } }]',
    ],
)
def test_a_scenario_cannot_name_a_file_outside_the_folder(folder, tmp_path, text, name):
    (tmp_path / "outside.csv").write_text("private", encoding="utf-8")
    (folder / "link.csv").symlink_to(tmp_path / "outside.csv")
    (folder / "up").symlink_to(tmp_path)
    (file := folder / "plant.toml").write_text(
        text.replace("NAME", name.format(tmp=tmp_path)), encoding="utf-8"
    )
    with lpagv.confined(folder), pytest.raises(lpagv.InputError, match="is outside the folder"):
        lpagv.size(lpagv.load(file))


@pytest.mark.parametrize("ending", backdrop.ENDINGS)
def test_each_kind_of_drawing_becomes_a_picture_in_its_proportions_with_no_scale(folder, ending):
    file = draw_hall(folder / f"hall{ending}")
    (kept,) = backdrop.backdrops(backdrop.with_drawing(lpagv.Draft(), file, "Ground")).values()
    picture = Image.open(folder / kept.file).convert("L")
    left, top, right, bottom = picture.point(lambda grey: grey < 128).getbbox()
    assert (right - left) / (bottom - top) == pytest.approx(90 / 40, rel=0.01)
    assert (kept.scale, picture.size) == (None, (kept.width, kept.height))
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(lpagv.InputError, match="this drawing cannot be read"):
        backdrop.with_drawing(lpagv.Draft(), file, "Ground")
