"""Stands before the framework, so that no other site, program or user of this computer reaches the page."""

from dataclasses import dataclass
from secrets import compare_digest

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_HEADERS = {
    "Referrer-Policy": "same-origin",  # the address holds the secret
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' data:; frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
}


@dataclass
class Guard:
    """The secret begins every path. A cookie would go to all other servers on this computer too."""

    app: ASGIApp
    host: str
    secret: str
    ticket: str | None  # leads to the secret, once
    most_bytes: int  # of a request

    def _own_answer(self, scope: Scope) -> Response | None:
        headers, first = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0].encode()
        is_own = headers.get("host") == self.host and headers.get("origin") in (None, f"http://{self.host}")
        if is_own and self.ticket and compare_digest(first, self.ticket.encode()):
            self.ticket = None
            return RedirectResponse(f"/{self.secret}/")
        if not (is_own and compare_digest(first, self.secret.encode())):
            return PlainTextResponse("Open the address that lpagv app printed at its start.", 403)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > self.most_bytes:
            return PlainTextResponse(f"An upload may have {self.most_bytes // 2**20} MB.", 413)
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "lifespan" or not (answer := self._own_answer(scope)):
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await WebSocketClose()(scope, receive, send)
        else:
            await answer(scope, receive, send)
