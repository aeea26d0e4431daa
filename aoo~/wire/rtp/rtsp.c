#include "wire/rtp/rtsp.h"

#include <string.h>

/* The offset just after the first empty line from `begin` on, or 0 if there is none. */
static size_t head_end(struct text_view text, size_t begin)
{
    for (size_t i = begin + 2; i < text.size; i++) {
        const char *at = text.at + i;
        if (at[0] == '\n' && (at[-1] == '\n' || (at[-1] == '\r' && at[-2] == '\n'))) return i + 1;
    }
    return 0;
}

enum rtsp_result rtsp_parse(struct text_view text, struct rtsp_message *message)
{
    if (text.size > RTSP_MAX_MESSAGE_BYTES) text.size = RTSP_MAX_MESSAGE_BYTES;
    size_t begin = 0;
    while (begin < text.size && (text.at[begin] == '\r' || text.at[begin] == '\n')) begin++;
    const size_t end = head_end(text, begin);
    if (end == 0) return text.size == RTSP_MAX_MESSAGE_BYTES ? RTSP_TOO_LARGE : RTSP_INCOMPLETE;

    message->headers = (struct text_view){text.at + begin, end - begin};
    message->third = text_cut(&message->headers, "\n");
    message->first = text_cut(&message->third, " ");
    message->second = text_cut(&message->third, " ");

    const struct text_view length = rtsp_header(message, "Content-Length");
    const int body_bytes =
        length.size ? text_number(length, (int)(RTSP_MAX_MESSAGE_BYTES - end)) : 0;
    if (body_bytes < 0) return RTSP_TOO_LARGE;
    message->body = (struct text_view){text.at + end, (size_t)body_bytes};
    message->size = end + (size_t)body_bytes;
    return message->size <= text.size ? RTSP_COMPLETE : RTSP_INCOMPLETE;
}

enum rtsp_result rtsp_peek(const struct rtsp_buffers *buffers, struct rtsp_message *message)
{
    return rtsp_parse((struct text_view){buffers->in, buffers->in_size}, message);
}

void rtsp_drop(struct rtsp_buffers *buffers, const struct rtsp_message *message)
{
    buffers->in_size -= message->size;
    memmove(buffers->in, buffers->in + message->size, buffers->in_size);
}

static bool find(struct text_view list, const char *separator, const char *sign, const char *name,
                 struct text_view *value)
{
    while (list.size > 0) {
        *value = text_cut(&list, separator);
        if (text_is(text_cut(value, sign), name)) return true;
    }
    *value = text_of("");
    return false;
}

struct text_view rtsp_header(const struct rtsp_message *message, const char *name)
{
    struct text_view value;
    find(message->headers, "\n", ":", name, &value);
    return value;
}

bool rtsp_parameter(struct text_view list, const char *name, struct text_view *value)
{
    return find(list, ";", "=", name, value);
}

const char *rtsp_parse_url(struct text_view text, struct rtsp_url *url)
{
    if (text.size >= RTSP_URL_BYTES) return "the URL is too long";
    for (size_t i = 0; i < text.size; i++)
        if ((uint8_t)text.at[i] <= ' ') return "a URL can have no spaces; expected %20 for one";
    if (!text_accept(&text, "rtsp://")) return "the URL must begin with rtsp://";

    struct text_view port = text_cut(&text, "/");
    if (memchr(port.at, '@', port.size)) return "a URL with a password cannot be opened";
    const bool has_brackets = text_accept(&port, "[");
    url->host = text_cut(&port, has_brackets ? "]" : ":");
    if (has_brackets) text_accept(&port, ":");
    url->path = text;
    url->port = port.size > 0 ? text_number(port, UINT16_MAX) : RTSP_PORT;
    if (url->host.size == 0) return "the URL names no host";
    return url->port < 1 ? "the URL's port must be 1 to 65535" : NULL;
}
