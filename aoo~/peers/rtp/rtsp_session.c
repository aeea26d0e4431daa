#include "peers/rtp/rtsp_session.h"

#include "base/numbers.h"

#include <stdio.h>

/* The time that a new connection has to set up a session. It is also added to the session timeout,
 * for a keep-alive that is sent at the last moment. */
static const double GRACE_SECONDS = 10;

/* Audio is never sent to a system port of the client's host. */
enum { FIRST_USER_PORT = 1024 };

static const char OK[] = "200 OK", BAD_REQUEST[] = "400 Bad Request", FORBIDDEN[] = "403 Forbidden",
                  NOT_FOUND[] = "404 Not Found", TOO_LARGE[] = "413 Request Entity Too Large",
                  NO_SESSION[] = "454 Session Not Found",
                  WRONG_STATE[] = "455 Method Not Valid in This State",
                  WRONG_TRANSPORT[] = "461 Unsupported Transport",
                  NOT_IMPLEMENTED[] = "501 Not Implemented",
                  UNAVAILABLE[] = "503 Service Unavailable",
                  WRONG_VERSION[] = "505 RTSP Version Not Supported",
                  WRONG_OPTION[] = "551 Option Not Supported";

/* One request and its answer. */
struct transaction {
    struct rtsp_session *session;
    const struct rtsp_served_stream *stream;
    struct rtsp_message request;
    struct text_buffer headers, body; /* of the answer */
};

void rtsp_session_begin(struct rtsp_session *session, const struct address *client,
                        const struct address *server, double now, uint64_t *random)
{
    *session = (struct rtsp_session){.client = *client,
                                     .server = *server,
                                     .tcp_port = client->port,
                                     .expires_at = now + GRACE_SECONDS};
    session->client.port = 0;
    session->client.dialect = DIALECT_RTP;
    memcpy(session->client.via, server->ip, IP_BYTES);
    rtcp_make_cname(session->id, random);
}

void rtsp_session_end(struct rtsp_session *session, const struct rtsp_served_stream *stream)
{
    if (session->is_playing) stream->switch_audio(stream->owner, &session->client, false);
    session->is_playing = false;
}

/* Takes the name from the path, where any of its bytes may stand as %xx. */
static bool accept_name(struct text_view *path, const char *name)
{
    for (; *name; name++) {
        char escaped[4];
        snprintf(escaped, sizeof escaped, "%%%02x", (uint8_t)*name);
        if (!text_accept(path, escaped) && !text_accept(path, (char[]){*name, '\0'})) return false;
    }
    return true;
}

static bool is_our_url(const struct transaction *transaction)
{
    struct rtsp_url url;
    if (rtsp_parse_url(transaction->request.second, &url)) return false;
    struct text_view path = text_cut(&url.path, "?");
    return accept_name(&path, transaction->stream->offer.name) &&
           (path.size == 0 || text_is(path, "/") || text_is(path, "/audio"));
}

static const char *list_options(struct transaction *transaction)
{
    text_buffer_printf(&transaction->headers,
                       "Public: OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, "
                       "GET_PARAMETER, SET_PARAMETER\r\n");
    return OK;
}

static const char *describe(struct transaction *transaction)
{
    if (!is_our_url(transaction)) return NOT_FOUND;
    if (!transaction->stream->is_playable) return UNAVAILABLE;
    struct sdp_offer offer = transaction->stream->offer;
    offer.origin = transaction->session->server;
    text_address(text_of(address_is_ipv4(&offer.origin) ? "0.0.0.0" : "::"), &offer.to);
    sdp_write(&offer, &transaction->body);
    transaction->session->described = offer.payload;

    struct text_view url = transaction->request.second;
    url = text_cut(&url, "?");
    text_buffer_printf(&transaction->headers,
                       "Content-Type: application/sdp\r\nContent-Base: %.*s%s\r\n", (int)url.size,
                       url.at, url.at[url.size - 1] == '/' ? "" : "/");
    return OK;
}

static bool is_unicast_playback(struct text_view transport)
{
    struct text_view value;
    return !rtsp_parameter(transport, "multicast", &value) &&
           (!rtsp_parameter(transport, "mode", &value) || text_is(value, "play") ||
            text_is(value, "\"play\""));
}

/* The client's port for audio, or 0. */
static int port_in(struct text_view transport)
{
    struct text_view value;
    rtsp_parameter(transport, "client_port", &value);
    return max_int(text_number(text_cut(&value, "-"), UINT16_MAX - 1), 0);
}

static bool names_another_host(struct text_view transport, const struct address *client)
{
    struct text_view value;
    struct address named;
    return rtsp_parameter(transport, "destination", &value) && value.size > 0 &&
           !(text_address(value, &named) && memcmp(named.ip, client->ip, IP_BYTES) == 0);
}

static const char *set_up_tcp(struct transaction *transaction)
{
    struct rtsp_session *session = transaction->session;
    if (!transaction->stream->is_playable) return UNAVAILABLE;
    session->is_set_up = session->is_interleaved = true;
    session->client.port = session->tcp_port;
    text_buffer_printf(&transaction->headers,
                       "Transport: RTP/AVP/TCP;unicast;interleaved=%d-%d\r\n",
                       session->channels.rtp, session->channels.rtcp);
    return OK;
}

static const char *set_up(struct transaction *transaction)
{
    struct rtsp_session *session = transaction->session;
    if (!is_our_url(transaction)) return NOT_FOUND;
    if (session->is_playing) return WRONG_STATE;
    for (struct text_view list = rtsp_header(&transaction->request, "Transport"); list.size > 0;) {
        struct text_view transport = text_cut(&list, ",");
        const struct text_view protocol = text_cut(&transport, ";");
        if (!is_unicast_playback(transport)) continue;
        if (text_is(protocol, "RTP/AVP/TCP") &&
            interleaved_read_channels(transport, &session->channels))
            return set_up_tcp(transaction);

        const int port = port_in(transport), own_port = transaction->stream->port;
        if (port == 0 || (!text_is(protocol, "RTP/AVP") && !text_is(protocol, "RTP/AVP/UDP")))
            continue;
        if (port < FIRST_USER_PORT || names_another_host(transport, &session->client))
            return FORBIDDEN;
        session->is_set_up = true;
        session->is_interleaved = false;
        session->client.tunnel = 0;
        session->client.port = (uint16_t)port;
        text_buffer_printf(&transaction->headers,
                           "Transport: RTP/AVP;unicast;client_port=%d-%d;server_port=%d-%d\r\n",
                           port, port + 1, own_port, min_int(own_port + 1, UINT16_MAX));
        return OK;
    }
    return WRONG_TRANSPORT;
}

static const char *play(struct transaction *transaction)
{
    struct rtsp_session *session = transaction->session;
    const struct rtsp_served_stream *stream = transaction->stream;
    if (!session->is_set_up) return WRONG_STATE;
    if (!session->is_playing && !stream->switch_audio(stream->owner, &session->client, true))
        return UNAVAILABLE;
    session->is_playing = true;
    text_buffer_printf(&transaction->headers, "Range: npt=now-\r\n");
    return OK;
}

static const char *pause_audio(struct transaction *transaction)
{
    rtsp_session_end(transaction->session, transaction->stream);
    return transaction->session->is_set_up ? OK : WRONG_STATE;
}

static const char *tear_down(struct transaction *transaction)
{
    const char *status = pause_audio(transaction);
    transaction->session->is_set_up = false;
    return status;
}

/* We have no parameters, but an empty request keeps a session alive. */
static const char *keep_alive(struct transaction *transaction)
{
    return transaction->request.body.size == 0 ? OK : "451 Parameter Not Understood";
}

static const char *run_request(struct transaction *transaction)
{
    static const struct {
        const char *name;
        const char *(*run)(struct transaction *transaction);
    } METHODS[] = {
        {"OPTIONS", list_options},
        {"DESCRIBE", describe},
        {"SETUP", set_up},
        {"PLAY", play},
        {"PAUSE", pause_audio},
        {"TEARDOWN", tear_down},
        {"GET_PARAMETER", keep_alive},
        {"SET_PARAMETER", keep_alive},
    };
    const struct rtsp_message *request = &transaction->request;
    const struct rtsp_session *session = transaction->session;
    struct text_view id = rtsp_header(request, "Session");
    if (!text_is(request->third, "RTSP/1.0")) return WRONG_VERSION;
    if (rtsp_header(request, "Require").size > 0) return WRONG_OPTION;
    if (id.size > 0 && (!session->is_set_up || !text_is(text_cut(&id, ";"), session->id)))
        return NO_SESSION;
    for (int i = 0; i < COUNT_OF(METHODS); i++)
        if (text_is(request->first, METHODS[i].name)) return METHODS[i].run(transaction);
    return NOT_IMPLEMENTED;
}

static void answer(struct transaction *transaction, int seq, double now)
{
    struct rtsp_session *session = transaction->session;
    struct text_buffer *out = &session->buffers.out;
    text_buffer_printf(out, "RTSP/1.0 %s\r\nCSeq: %d\r\n", run_request(transaction), seq);
    if (session->is_set_up) {
        text_buffer_printf(out, "Session: %s;timeout=%d\r\n", session->id, RTSP_TIMEOUT_SECONDS);
        session->expires_at = now + RTSP_TIMEOUT_SECONDS + GRACE_SECONDS;
    }
    if (transaction->body.size > 0)
        text_buffer_printf(out, "Content-Length: %d\r\n", (int)transaction->body.size);
    text_buffer_printf(out, "%s\r\n%s", transaction->headers.text, transaction->body.text);
    rtsp_drop(&session->buffers, &transaction->request);
}

bool rtsp_session_serve(struct rtsp_session *session, const struct rtsp_served_stream *stream,
                        double now)
{
    const bool is_outdated = session->described.channels > 0 &&
                             !rtp_payload_equal(&session->described, &stream->offer.payload);
    if (now >= session->expires_at || is_outdated) return false;
    if (session->buffers.out.size > 0) return true;
    if (session->is_closing) return false;

    struct rtsp_message request;
    const enum rtsp_result result = rtsp_peek(&session->buffers, &request);
    if (result == RTSP_INCOMPLETE) return true;
    const int seq =
        result == RTSP_COMPLETE ? text_number(rtsp_header(&request, "CSeq"), INT32_MAX) : -1;
    session->is_closing = seq < 0;
    if (session->is_closing)
        text_buffer_printf(&session->buffers.out, "RTSP/1.0 %s\r\n\r\n",
                           result == RTSP_TOO_LARGE ? TOO_LARGE : BAD_REQUEST);
    else
        answer(&(struct transaction){session, stream, .request = request}, seq, now);
    return true;
}
