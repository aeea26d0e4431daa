"""An RTSP server that answers only DESCRIBE, as RAVENNA devices do. It plays among the Actors."""
import json
import re
import select
import socket
import sys
import time


class DescribingServer:
    """`sdps` holds pairs of a second and the description from then on. To other requests its
    `manner` is to `refuse`, `hang up` or `ignore`. `methods` gets those that it was asked."""

    def __init__(self, host, port, manner, sdps):
        self.launcher, self.plan, self.methods = host.launcher, dict(port=port, manner=manner, sdps=sdps), []

    def command(self, seconds):
        from stage import LEAD_SECONDS
        plan = dict(self.plan, lead=LEAD_SECONDS, seconds=seconds)
        return [*self.launcher, sys.executable, "-BS", __file__, json.dumps(plan)]

    def read_report(self, text):
        self.methods = json.loads(text)


def serve(port, manner, sdps, lead, seconds):
    zero, methods = time.monotonic() + lead, []
    listener = socket.create_server(("", port))
    sockets = [listener]
    while (now := time.monotonic() - zero) < seconds:
        for ready in select.select(sockets, [], [], seconds - now)[0]:
            if ready is listener:
                sockets.append(listener.accept()[0])
                continue
            request = ready.recv(4096).decode()
            methods += request.split()[:1]
            seq = "".join(re.findall(r"CSeq: \d+\r\n", request)[:1])
            if request.startswith("DESCRIBE"):
                sdp = [text for since, text in sdps if since <= max(time.monotonic() - zero, 0)][-1]
                ready.sendall(f"RTSP/1.0 200 OK\r\n{seq}Content-Length: {len(sdp)}\r\n\r\n{sdp}".encode())
            elif not request or manner == "hang up":
                sockets.remove(ready)
                ready.close()
            elif manner == "refuse":
                ready.sendall(f"RTSP/1.0 501 Not Implemented\r\n{seq}\r\n".encode())
    json.dump(methods, sys.stdout)


if __name__ == "__main__":
    serve(**json.loads(sys.argv[1]))
