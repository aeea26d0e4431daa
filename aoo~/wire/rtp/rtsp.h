/* Parses the messages and URLs of RTSP 1.0 (RFC 2326), for the client and the server in peers/rtp/.
 * It keeps no state of its own, and runs on any thread. */
#pragma once

#include "wire/rtp/text.h"

enum { RTSP_PORT = 554, RTSP_MAX_MESSAGE_BYTES = 16384, RTSP_URL_BYTES = 512 };

/* What has been read from one connection, and what is to be written to it. Begins as all zeros. */
struct rtsp_buffers {
    size_t in_size;
    char in[RTSP_MAX_MESSAGE_BYTES];
    struct text_buffer out;
};

/* Its parts point into the text that was parsed. */
struct rtsp_message {
    struct text_view first, second,
        third; /* method, URL and version; or version, status and reason */
    struct text_view headers, body;
    size_t size;
};

enum rtsp_result { RTSP_COMPLETE, RTSP_INCOMPLETE, RTSP_TOO_LARGE };

/* The first two parse the first message. rtsp_drop() removes it from the input. */
enum rtsp_result rtsp_parse(struct text_view text, struct rtsp_message *message);
enum rtsp_result rtsp_peek(const struct rtsp_buffers *buffers, struct rtsp_message *message);
void rtsp_drop(struct rtsp_buffers *buffers, const struct rtsp_message *message);

/* Empty if there is none. */
struct text_view rtsp_header(const struct rtsp_message *message, const char *name);

/* Finds `name=value` in a list that is separated by semicolons. False if the name is not there. */
bool rtsp_parameter(struct text_view list, const char *name, struct text_view *value);

struct rtsp_url {
    struct text_view host, path; /* without brackets; without the first slash */
    int port;
};

/* Returns NULL, or a constant sentence that says what is wrong. */
const char *rtsp_parse_url(struct text_view text, struct rtsp_url *url);
