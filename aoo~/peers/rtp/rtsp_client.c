#include "peers/rtp/rtsp_client.h"

#include "base/numbers.h"

static const double PATIENCE_SECONDS = 10;

/* Well within any server's timeout, and soon enough to notice one that has vanished. */
static const double KEEP_ALIVE_SECONDS = 10;

static void request(struct rtsp_client *client, const char *method, const char *url,
                    const char *headers, double now)
{
    struct page *out = &client->line.out;
    page_add(out, "%s %s RTSP/1.0\r\nCSeq: %d\r\nUser-Agent: aoo~\r\n", method, url, ++client->seq);
    if (*client->session) page_add(out, "Session: %s\r\n", client->session);
    page_add(out, "%s\r\n", headers);
    client->is_waiting = true;
    client->due = now + PATIENCE_SECONDS;
}

void rtsp_client_begin(struct rtsp_client *client, const char *url, int port, double now)
{
    *client = (struct rtsp_client){.port = port, .keep_alive_seconds = KEEP_ALIVE_SECONDS};
    text_copy(text_of(url), client->url, sizeof client->url);
    request(client, "DESCRIBE", url, "Accept: application/sdp\r\n", now);
}

static void fail(struct rtsp_client *client, const char *problem)
{
    text_copy(text_of(problem), client->problem, sizeof client->problem);
    client->step = RTSP_FAILED;
}

/* Servers expect a relative one to be appended, not to replace the last part of the path. Whatever
 * host the result names, it is only ever said to the server that we are connected to. */
static void follow_control(char url[RTSP_URL_BYTES], const char *control)
{
    if (!*control || strcmp(control, "*") == 0) return;
    struct page page = {0};
    if (!strstr(control, "://"))
        page_add(&page, "%s%s", url, url[strlen(url) - 1] == '/' ? "" : "/");
    page_add(&page, "%s", control);
    text_copy(text_of(page.text), url, RTSP_URL_BYTES);
}

static void set_up(struct rtsp_client *client, const struct rtsp_message *answer, double now)
{
    if (!sdp_read(answer->body.at, answer->body.size, &client->sdp)) {
        fail(client, client->sdp.problem);
        return;
    }
    struct rtp_reception *reception = &client->sdp.reception;
    reception->legs[0].group = (struct address){0}; /* we ask for a stream of our own */
    reception->legs[0].sender_count = 0;

    struct text base = rtsp_header(answer, "Content-Base");
    if (base.size == 0) base = rtsp_header(answer, "Content-Location");
    if (base.size > 0) text_copy(base, client->url, sizeof client->url);
    char url[RTSP_URL_BYTES];
    memcpy(url, client->url, sizeof url);
    follow_control(url, client->sdp.control);
    follow_control(client->url, client->sdp.session_control);

    struct page headers = {0};
    page_add(&headers, "Transport: RTP/AVP;unicast;client_port=%d-%d\r\n", client->port,
             client->port + 1);
    request(client, "SETUP", url, headers.text, now);
    client->step = RTSP_SETTING_UP;
}

static void start(struct rtsp_client *client, const struct rtsp_message *answer, double now)
{
    struct text session = rtsp_header(answer, "Session"), timeout;
    text_copy(text_cut(&session, ";"), client->session, sizeof client->session);
    rtsp_parameter(session, "timeout", &timeout);
    const int timeout_seconds = text_number(timeout, INT32_MAX);
    if (timeout_seconds > 0)
        client->keep_alive_seconds = lesser(timeout_seconds / 2.0, KEEP_ALIVE_SECONDS);
    request(client, "PLAY", client->url, "", now);
    client->step = RTSP_STARTING;
}

static void take_answer(struct rtsp_client *client, const struct rtsp_message *answer, double now)
{
    struct text version = answer->first;
    const int status = text_number(answer->second, 999);
    if (!text_accept(&version, "RTSP/")) {
        if (client->step == RTSP_DESCRIBING) fail(client, "that is no RTSP server");
        return; /* a request of its own, which it can do without */
    }
    if (!client->is_waiting) return;
    client->is_waiting = false;
    if (status / 100 != 2) {
        struct page problem = {0};
        page_add(&problem, "the server answers %d %.*s", status,
                 min_int((int)answer->third.size, 60), answer->third.at);
        fail(client, problem.text);
    } else if (client->step == RTSP_DESCRIBING) {
        set_up(client, answer, now);
    } else if (client->step == RTSP_SETTING_UP) {
        start(client, answer, now);
    } else {
        client->step = RTSP_PLAYING;
        client->due = now + client->keep_alive_seconds;
    }
}

void rtsp_client_serve(struct rtsp_client *client, double now)
{
    if (client->step == RTSP_FAILED) return;
    struct rtsp_message answer;
    const enum rtsp_result result = rtsp_peek(&client->line, &answer);
    if (result == RTSP_COMPLETE) {
        take_answer(client, &answer, now);
        rtsp_drop(&client->line, &answer);
    }
    if (result == RTSP_TOO_LARGE) fail(client, "the server's answer is too long");
    if (client->step == RTSP_FAILED || now < client->due) return;
    if (client->is_waiting)
        fail(client, "the server does not answer");
    else
        request(client, "OPTIONS", client->url, "", now);
}

void rtsp_client_end(struct rtsp_client *client)
{
    if (*client->session) request(client, "TEARDOWN", client->url, "", client->due);
}
