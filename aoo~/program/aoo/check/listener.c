#include "program/aoo/check/listener.h"

#include "os/clock.h"
#include "os/entropy.h"
#include "program/aoo/check/check_end.h"
#include "program/aoo/json.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"

#include <math.h>

/* A HELLO may be forged. So all of them together are answered at this pace, and one that has led to
 * nothing keeps others out only for a moment. */
static const double GREETING_INTERVAL = 0.25, RESERVED_SECONDS = 1.5;

/* For the token to come back; for any packet; and for a round, beyond its length. */
static const double GREETED_SECONDS = 4, SILENT_SECONDS = 10, ROUND_SLACK_SECONDS = 90;

struct check_listener {
    struct check_end *end;
    enum { LISTENER_IDLE, LISTENER_GREETING, LISTENER_SERVING } state;
    uint64_t token;
    double greeted_at, next_greeting_at, give_up_at;
    int served, last_status;

    int round; /* -1 before the first */
    struct sent_summary checkers;
    bool has_result;
    struct direction_result result;
};

static void tell(const struct check_listener *listener, const char *event, const char *sentence)
{
    const aoot_endpoint peer = address_word_endpoint(&listener->end->peer);
    const struct printed name = printable_address(&peer);
    report_result("%s %s", name.text, sentence);
    json_begin(event);
    json_text("checker", name.text);
    json_text("text", sentence);
    json_end();
}

static void finish(struct check_listener *listener, int status, const char *event,
                   const char *sentence)
{
    tell(listener, event, sentence);
    check_end_drop_peer(listener->end);
    listener->state = LISTENER_IDLE;
    listener->last_status = status;
    listener->served++;
}

static void refuse(struct check_listener *listener, const aoot_endpoint *to,
                   enum check_refusal refusal)
{
    check_end_send(listener->end, to,
                   &(struct signalling_message){.kind = SIGNALLING_REFUSAL, .refusal = refusal});
}

static void greet(struct check_listener *listener, const aoot_endpoint *from, int version)
{
    struct check_end *end = listener->end;
    const double now = clock_seconds();
    const bool is_peer = address_word_is(&end->peer, from);
    if (now < listener->next_greeting_at || (is_peer && listener->state == LISTENER_SERVING))
        return;
    listener->next_greeting_at = now + GREETING_INTERVAL;
    const bool is_reserved =
        listener->state == LISTENER_GREETING && now < listener->greeted_at + RESERVED_SECONDS;
    if (version != CHECK_VERSION) {
        refuse(listener, from, REFUSED_VERSION);
        return;
    }
    if (!is_peer && (listener->state == LISTENER_SERVING || is_reserved)) {
        refuse(listener, from, REFUSED_BUSY);
        return;
    }
    if (!is_peer) {
        const aoot_endpoint former = address_word_endpoint(&end->peer);
        if (listener->state == LISTENER_GREETING) aoot_source_remove_sink(end->source, &former);
        end->peer = address_word_of(from);
        listener->state = LISTENER_GREETING;
        listener->token = entropy_seed();
        listener->greeted_at = now;
        listener->round = -1;
    }
    listener->give_up_at = now + GREETED_SECONDS;
    check_end_send(
        end, from,
        &(struct signalling_message){.kind = SIGNALLING_WELCOME, .token = listener->token});
}

static bool begin_round(struct check_listener *listener, const struct check_round *run)
{
    struct check_end *end = listener->end;
    if (!check_round_is_bounded(run)) return false;
    if (listener->state == LISTENER_GREETING) {
        listener->state = LISTENER_SERVING;
        check_end_trust_peer(end);
        tell(listener, "checking", "is checking the path");
    }
    listener->round++;
    listener->has_result = false;
    listener->checkers = (struct sent_summary){0};
    listener->give_up_at = clock_seconds() + run->seconds + ROUND_SLACK_SECONDS;
    check_end_expect(end, &run->out, run->seconds);
    return check_end_start(end, listener->round, &run->back) == AOOT_OK;
}

static bool work_out_result(struct check_listener *listener,
                            const struct advice_conditions *conditions)
{
    struct check_end *end = listener->end;
    load_generator_stop(&end->generator);
    listener->has_result =
        check_end_analyse(end, &listener->checkers, &listener->result.findings) &&
        check_end_advise(end, conditions, &listener->result);
    return listener->has_result;
}

/* A request may come again, and gets the same answer. */
static void serve(struct check_listener *listener, const struct signalling_message *request)
{
    struct check_end *end = listener->end;
    const aoot_endpoint peer = address_word_endpoint(&end->peer);
    if (request->kind == SIGNALLING_BYE) {
        finish(listener, STATUS_DONE, "checked", "has finished");
        return;
    }
    if (request->kind == SIGNALLING_RUN && request->round == listener->round + 1 &&
        !begin_round(listener, &request->run)) {
        refuse(listener, &peer, REFUSED_LOAD);
        finish(listener, STATUS_FAILED, "abandoned", "has asked for a stream that cannot be sent");
        return;
    }
    if (request->round != listener->round) return;

    struct signalling_message answer = {.round = listener->round, .token = listener->token};
    if (request->kind == SIGNALLING_RUN) {
        answer.kind = SIGNALLING_RUNNING;
    } else if (request->kind == SIGNALLING_STOP) {
        listener->checkers = request->summary;
        answer.kind = SIGNALLING_STOPPED;
        answer.summary = check_end_stop(end);
    } else if (request->kind != SIGNALLING_ASK) {
        return;
    } else if (listener->has_result || work_out_result(listener, &request->conditions)) {
        answer.kind = SIGNALLING_RESULT;
        answer.result = listener->result;
        end->heard_at = clock_seconds();
    } else {
        finish(listener, STATUS_FAILED, "abandoned", "cannot be served");
        return;
    }
    check_end_send(end, &peer, &answer);
}

static void take_message(void *user, const aoot_endpoint *from,
                         const struct signalling_message *message)
{
    struct check_listener *listener = user;
    if (message->kind == SIGNALLING_HELLO)
        greet(listener, from, message->version);
    else if (listener->state != LISTENER_IDLE && message->token == listener->token &&
             address_word_is(&listener->end->peer, from))
        serve(listener, message);
}

static void watch_time(struct check_listener *listener)
{
    const double now = clock_seconds();
    if (listener->state == LISTENER_GREETING && now > listener->give_up_at)
        finish(listener, STATUS_ONE_WAY, "one_way",
               "has asked for a check, but does not hear our answers: a firewall passes only one "
               "way, so allow UDP from here to there");
    if (listener->state == LISTENER_SERVING &&
        now > fmin(listener->give_up_at, listener->end->heard_at + SILENT_SECONDS))
        finish(listener, STATUS_NO_ANSWER, "abandoned", "has stopped answering");
}

int check_listen(const struct network_flags *flags, bool is_once)
{
    struct check_listener listener = {.end = check_end_create(flags, true)};
    if (!listener.end) return STATUS_FAILED;
    listener.end->handle = take_message;
    listener.end->user = &listener;
    const int port = network_port_of(listener.end->source);
    report_note("listening on UDP port %d; at the other end, run 'aoo check THIS-HOST:%d'", port,
                port);
    json_begin("listening");
    json_number("port", port);
    json_end();

    while (!(is_once && listener.served > 0) && check_end_step(listener.end)) watch_time(&listener);
    check_end_drop_peer(listener.end);
    check_end_destroy(listener.end);
    return is_once ? listener.last_status : STATUS_DONE;
}
