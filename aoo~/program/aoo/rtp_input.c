#include "program/aoo/rtp_input.h"

#include "program/aoo/report.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#define RTSP_SCHEME "rtsp://"

static bool receive_sdp(aoot_object *sink, const char *path)
{
    static char text[AOOT_MAX_SDP_BYTES + 1];
    FILE *file = fopen(path, "rb");
    const size_t size = file ? fread(text, 1, sizeof text, file) : 0;
    const bool is_read = file && !ferror(file);
    const int error = errno;
    if (file) fclose(file);
    if (!is_read) return report_error("cannot read %s: %s", path, strerror(error));
    return report_unless_ok(aoot_sink_receive_sdp(sink, text, size), path);
}

bool rtp_input_open(aoot_object *sink, const char *description, const char *sap_name)
{
    if (sap_name) return report_unless_ok(aoot_sink_receive_sap(sink, sap_name), "--sap");
    if (!description) return true;
    if (strncmp(description, RTSP_SCHEME, strlen(RTSP_SCHEME)) != 0)
        return receive_sdp(sink, description);
    return report_unless_ok(aoot_sink_receive_rtsp(sink, description), NULL);
}
