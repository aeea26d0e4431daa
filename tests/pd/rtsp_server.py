"""GStreamer's RTSP server on loopback. Usage: rtsp_server.py PORT PIPELINE; the paths are /hall and /tcp-only."""
import importlib
import sys

import gi

gi.require_versions({"Gst": "1.0", "GstRtsp": "1.0", "GstRtspServer": "1.0"})
GLib, Gst, GstRtsp, Rtsp = (importlib.import_module(f"gi.repository.{name}")
                            for name in ("GLib", "Gst", "GstRtsp", "GstRtspServer"))

Gst.init(None)
server = Rtsp.RTSPServer(address="127.0.0.1", service=sys.argv[1])
for path in ("/hall", "/tcp-only"):
    factory = Rtsp.RTSPMediaFactory()
    factory.set_launch(f"( {sys.argv[2]} name=pay0 )")
    if path == "/tcp-only":
        factory.set_protocols(GstRtsp.RTSPLowerTrans.TCP)
    server.get_mount_points().add_factory(path, factory)
server.attach(None)
GLib.MainLoop().run()
