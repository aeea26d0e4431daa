#include "peers/rtp/rtsp_client.h"

#include "base/numbers.h"

/* A server that leaves a request unanswered for this long counts as lost. */
static const double RESPONSE_TIMEOUT_SECONDS = 10;

/* A shorter timeout for when there is another transport to try: for the first packet by UDP, and
 * for the answer to SETUP if the stream is multicast. */
static const double FALLBACK_SECONDS = 2;

/* Well within any server's timeout, and soon enough to notice one that has vanished. */
static const double KEEP_ALIVE_SECONDS = 10;

enum { UNSUPPORTED_TRANSPORT = 461 };

static void request(struct rtsp_client *client, const char *method, const char *url,
                    const char *headers, double now)
{
    struct text_buffer *out = &client->buffers.out;
    text_buffer_printf(out, "%s %s RTSP/1.0\r\nCSeq: %d\r\nUser-Agent: aoo~\r\n", method, url,
                       ++client->seq);
    if (*client->session) text_buffer_printf(out, "Session: %s\r\n", client->session);
    text_buffer_printf(out, "%s\r\n", headers);
    client->is_waiting = true;
    client->due = now + RESPONSE_TIMEOUT_SECONDS;
}

void rtsp_client_begin(struct rtsp_client *client, const char *url, int port,
                       enum rtsp_transport transport, double now)
{
    *client = (struct rtsp_client){
        .transport = transport, .port = port, .keep_alive_seconds = KEEP_ALIVE_SECONDS};
    text_copy(text_of(url), client->url, sizeof client->url);
    request(client, "DESCRIBE", url, "Accept: application/sdp\r\n", now);
}

static void fail(struct rtsp_client *client, const char *problem)
{
    text_copy(text_of(problem), client->problem, sizeof client->problem);
    client->step = RTSP_FAILED;
}

/* Applies an SDP control attribute to the URL. Servers expect a relative one to be appended, not to
 * replace the last part of the path. The result is only sent to the server that we are connected
 * to, whatever host it names. */
static void follow_control(char url[RTSP_URL_BYTES], const char *control)
{
    if (!*control || strcmp(control, "*") == 0) return;
    struct text_buffer buffer = {0};
    if (*url && !strstr(control, "://"))
        text_buffer_printf(&buffer, "%s%s", url, url[strlen(url) - 1] == '/' ? "" : "/");
    text_buffer_printf(&buffer, "%s", control);
    text_copy(text_of(buffer.text), url, RTSP_URL_BYTES);
}

/* FNV-1a. */
static uint64_t hash_more(uint64_t hash, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ ((const uint8_t *)bytes)[i]) * UINT64_C(0x100000001b3);
    return hash;
}

static bool describes_group(const struct rtsp_client *client)
{
    return client->described.port > 0 && client->described.reception.legs[0].group.is_group;
}

/* Port 0 means a unicast stream to our own port. The groups and source filters of the description
 * apply only if the group and port are the described ones. */
static void choose_stream(struct rtsp_client *client, struct address group, int port)
{
    struct sdp *stream = &client->stream;
    *stream = client->described;
    if (port == 0 || port != stream->port ||
        !address_has_ip_of(&group, &stream->reception.legs[0].group)) {
        stream->port = port;
        stream->reception.is_duplicated = false;
        stream->reception.legs[0] = (struct rtp_leg){.group = group};
    }
    const uint64_t hash = hash_more(client->described_hash, group.ip, sizeof group.ip);
    client->stream_hash = hash_more(hash, &port, sizeof port) | 1;
}

static void join_described(struct rtsp_client *client)
{
    choose_stream(client, client->described.reception.legs[0].group, client->described.port);
    client->step = RTSP_JOINED;
}

static bool asks_for_tcp(const struct rtsp_client *client)
{
    return client->transport == RTSP_BY_TCP || client->transport == RTSP_BY_TCP_INSTEAD;
}

static void set_up(struct rtsp_client *client, enum rtsp_transport transport, double now)
{
    client->transport = transport;
    struct text_buffer headers = {0};
    if (asks_for_tcp(client))
        text_buffer_printf(&headers, "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\n");
    else if (transport == RTSP_BY_MULTICAST)
        text_buffer_printf(&headers, "Transport: RTP/AVP;multicast\r\n");
    else
        text_buffer_printf(&headers, "Transport: RTP/AVP;unicast;client_port=%d-%d\r\n",
                           client->port, client->port + 1);
    request(client, "SETUP", client->stream_url, headers.text, now);
    if (describes_group(client)) client->due = now + FALLBACK_SECONDS;
    client->step = RTSP_SETTING_UP;
}

static void take_description(struct rtsp_client *client, const struct rtsp_message *answer,
                             double now)
{
    if (!sdp_read(answer->body.at, answer->body.size, &client->described)) {
        fail(client, client->described.problem);
        return;
    }
    client->described_hash =
        hash_more(UINT64_C(0xcbf29ce484222325), answer->body.at, answer->body.size);

    struct text_view base = rtsp_header(answer, "Content-Base");
    if (base.size == 0) base = rtsp_header(answer, "Content-Location");
    if (base.size > 0) text_copy(base, client->url, sizeof client->url);
    memcpy(client->stream_url, client->url, sizeof client->url);
    follow_control(client->stream_url, client->described.control);
    follow_control(client->url, client->described.session_control);

    if (client->transport != RTSP_BY_DESCRIPTION)
        set_up(client, client->transport, now);
    else if (describes_group(client))
        join_described(client);
    else
        set_up(client, RTSP_BY_UDP, now);
}

/* A server may grant multicast whatever it was asked for. False if it does not say where. */
static bool take_transport(struct rtsp_client *client, struct text_view transport)
{
    struct text_view value;
    struct address group = {0};
    int port = 0;
    if (client->transport == RTSP_BY_MULTICAST || rtsp_parameter(transport, "multicast", &value)) {
        rtsp_parameter(transport, "destination", &value);
        if (!text_address(value, &group)) group = client->described.reception.legs[0].group;
        rtsp_parameter(transport, "port", &value);
        port = value.size ? text_number(text_cut(&value, "-"), UINT16_MAX) : client->described.port;
        if (!group.is_group || port <= 0) return false;
    } else if (asks_for_tcp(client)) {
        if (!interleaved_read_channels(transport, &client->channels)) return false;
        client->is_interleaved = true;
    } else {
        client->awaits_udp = client->transport == RTSP_BY_UDP;
    }
    choose_stream(client, group, port);
    return true;
}

static void start(struct rtsp_client *client, const struct rtsp_message *answer, double now)
{
    struct text_view session = rtsp_header(answer, "Session"), timeout;
    text_copy(text_cut(&session, ";"), client->session, sizeof client->session);
    rtsp_parameter(session, "timeout", &timeout);
    const int timeout_seconds = text_number(timeout, INT32_MAX);
    if (timeout_seconds > 0)
        client->keep_alive_seconds = lesser(timeout_seconds / 2.0, KEEP_ALIVE_SECONDS);
    if (!take_transport(client, rtsp_header(answer, "Transport"))) {
        rtsp_client_lose(client, "the server's Transport header does not say how the audio comes");
        return;
    }
    request(client, "PLAY", client->url, "", now);
    client->step = RTSP_STARTING;
}

static void take_refusal(struct rtsp_client *client, const struct rtsp_message *answer, int status,
                         double now)
{
    const enum rtsp_transport transport = client->transport;
    const bool has_next =
        transport == RTSP_BY_UDP || (transport == RTSP_BY_TCP && status == UNSUPPORTED_TRANSPORT);
    if (client->step == RTSP_SETTING_UP && has_next) {
        set_up(client, transport == RTSP_BY_UDP ? RTSP_BY_TCP : RTSP_BY_MULTICAST, now);
        return;
    }
    struct text_buffer problem = {0};
    text_buffer_printf(&problem, "the server answers %d %.*s", status,
                       min_int((int)answer->third.size, 60), answer->third.at);
    rtsp_client_lose(client, problem.text);
}

void rtsp_client_lose(struct rtsp_client *client, const char *cause)
{
    if (client->step > RTSP_PLAYING) return;
    const bool is_negotiating = client->step == RTSP_SETTING_UP || client->step == RTSP_STARTING;
    if (is_negotiating && describes_group(client)) {
        join_described(client);
    } else if (is_negotiating && client->transport == RTSP_BY_TCP_INSTEAD) {
        client->transport = RTSP_BY_UDP_AFTER_ALL;
        client->step = RTSP_RECONNECTING;
    } else {
        fail(client, cause);
    }
}

static void take_answer(struct rtsp_client *client, const struct rtsp_message *answer, double now)
{
    struct text_view version = answer->first;
    const int status = text_number(answer->second, 999);
    if (!text_accept(&version, "RTSP/")) {
        if (client->step == RTSP_DESCRIBING) fail(client, "that is no RTSP server");
        return; /* a request from the server, which needs no answer */
    }
    if (!client->is_waiting) return;
    client->is_waiting = false;
    if (status / 100 != 2) {
        take_refusal(client, answer, status, now);
    } else if (client->step == RTSP_DESCRIBING) {
        take_description(client, answer, now);
    } else if (client->step == RTSP_SETTING_UP) {
        start(client, answer, now);
    } else {
        if (client->step == RTSP_STARTING) client->udp_due = now + FALLBACK_SECONDS;
        client->step = RTSP_PLAYING;
        client->due = now + client->keep_alive_seconds;
    }
}

void rtsp_client_serve(struct rtsp_client *client, double now)
{
    if (client->step > RTSP_PLAYING) return;
    struct rtsp_message answer;
    const enum rtsp_result result = rtsp_peek(&client->buffers, &answer);
    if (result == RTSP_COMPLETE) {
        take_answer(client, &answer, now);
        rtsp_drop(&client->buffers, &answer);
    }
    if (result == RTSP_TOO_LARGE) fail(client, "the server's answer is too long");
    if (client->step == RTSP_PLAYING && client->awaits_udp && now >= client->udp_due) {
        client->transport = RTSP_BY_TCP_INSTEAD;
        client->step = RTSP_RECONNECTING;
    }
    if (client->step > RTSP_PLAYING || now < client->due) return;
    if (client->is_waiting)
        rtsp_client_lose(client, "the server does not answer");
    else
        request(client, "OPTIONS", client->url, "", now);
}

void rtsp_client_end(struct rtsp_client *client)
{
    if (*client->session) request(client, "TEARDOWN", client->url, "", client->due);
}
