#include "program/aoo/check/check_call.h"

#include "os/clock.h"
#include "program/aoo/json.h"
#include "program/aoo/loop.h"
#include "program/aoo/report.h"

#include <math.h>

/* An invitation is repeated for this long by itself. */
static const double REPEAT_SECONDS = 1;

/* How long to wait without an acknowledgement, and for an answer, which may take some computing. */
static const double HELLO_SECONDS = 6, SILENT_SECONDS = 15, ANSWER_SECONDS = 80;
static const double KNOCK_AFTER_SECONDS = 2, BYE_SECONDS = 1;

bool check_call_fail(struct check_call *call, int status, const char *cause, const char *sentence)
{
    call->status = status;
    report_error("%s %s", call->name.text, sentence);
    json_begin("failed");
    json_text("cause", cause);
    json_end();
    return false;
}

static void take_message(void *user, const aoot_endpoint *from,
                         const struct signalling_message *message)
{
    struct check_call *call = user;
    const struct signalling_message *request = &call->request;
    const bool is_awaited = message->kind == request->kind + 1 && message->round == request->round;
    const bool is_first = request->kind == SIGNALLING_HELLO;
    const bool is_refusal =
        message->kind == SIGNALLING_REFUSAL && (is_first || request->kind == SIGNALLING_RUN);

    /* A listener with several addresses may answer from another one than we have written to. */
    const bool is_genuine =
        is_first || is_refusal ? from->port == call->end->peer.port : message->token == call->token;
    if (call->has_answer || !is_genuine || !(is_awaited || is_refusal)) return;
    call->answer = *message;
    call->has_answer = true;
}

static bool fail_if_refused(struct check_call *call)
{
    if (call->answer.kind != SIGNALLING_REFUSAL) return true;
    call->is_open = false;
    if (call->answer.refusal == REFUSED_BUSY)
        return check_call_fail(call, STATUS_FAILED, "busy",
                               "is busy with another check; try again later");
    if (call->answer.refusal == REFUSED_VERSION)
        return check_call_fail(call, STATUS_FAILED, "other_version",
                               "runs a version of aoo whose check differs from ours");
    return check_call_fail(call, STATUS_FAILED, "refused", "cannot send such a stream");
}

static bool fail_unanswered(struct check_call *call)
{
    const struct check_end *end = call->end;
    if (call->is_open) {
        call->is_open = false;
        return check_call_fail(call, STATUS_NO_ANSWER, "no_answer", "has stopped answering");
    }
    if (end->acknowledgements > 0)
        return check_call_fail(call, STATUS_ONE_WAY, "one_way",
                               "hears us, but its messages do not arrive: a firewall passes only "
                               "one way, so allow UDP from there to here");
    if (end->knock_acknowledgements > 0)
        return check_call_fail(call, STATUS_OTHER_KEY, "other_key",
                               "is listening, but the keys differ, or only one end has one: give "
                               "both the same --key-file or AOO_KEY");
    return check_call_fail(call, STATUS_NO_ANSWER, "no_answer",
                           "does not answer: run 'aoo check --listen' there on that port. If it "
                           "runs, a firewall or its --allow blocks UDP; it says so if it hears us");
}

bool check_call_ask(struct check_call *call, struct signalling_message request)
{
    struct check_end *end = call->end;
    const aoot_endpoint listener = address_word_endpoint(&end->peer);
    const aoot_endpoint knock = {.host = listener.host, .port = listener.port, .id = KNOCK_ID};
    request.token = call->token;
    call->request = request;
    call->has_answer = false;

    const double began_at = clock_seconds();
    for (double repeat_at = 0; !call->has_answer;) {
        const double now = clock_seconds(), waited = now - began_at;
        const bool is_silent = now > fmax(end->heard_at, began_at) + SILENT_SECONDS;
        if (is_silent || waited > (call->is_open ? ANSWER_SECONDS : HELLO_SECONDS))
            return fail_unanswered(call);
        if (loop_is_due(&repeat_at, REPEAT_SECONDS)) {
            check_end_send(end, &listener, &request);
            if (!call->is_open && waited >= KNOCK_AFTER_SECONDS)
                aoot_sink_invite(end->knock, &knock, NULL);
        }
        if (!check_end_step(end)) return false;
    }
    return fail_if_refused(call);
}

bool check_call_wait(struct check_call *call, double seconds)
{
    for (const double until = clock_seconds() + seconds; clock_seconds() < until;)
        if (!check_end_step(call->end)) return false;
    return true;
}

static void take_as_peer(void *end, const aoot_event *sink)
{
    ((struct check_end *)end)->peer = address_word_of(&sink->endpoint);
}

bool check_call_open(struct check_call *call, const struct network_flags *flags,
                     const struct address_word *listener)
{
    aoot_endpoint endpoint = address_word_endpoint(listener);
    endpoint.id = CHECK_ID;
    *call = (struct check_call){.end = check_end_create(flags, false),
                                .name = printable_address(&endpoint),
                                .status = STATUS_FAILED};
    struct check_end *end = call->end;
    if (!end || !report_unless_ok(aoot_source_add_sink(end->source, &endpoint, false), NULL))
        return false;
    end->handle = take_message;
    end->user = call;

    /* Events name the listener by its number, and so does the list. */
    aoot_list(end->source, NULL, take_as_peer, end);
    check_end_trust_peer(end);
    call->status = STATUS_DONE;
    const double began_at = clock_seconds();
    if (!check_call_ask(call, (struct signalling_message){.kind = SIGNALLING_HELLO})) return false;
    call->hello_seconds = clock_seconds() - began_at;
    call->token = call->answer.token;
    call->is_open = true;
    return true;
}

void check_call_close(struct check_call *call)
{
    struct check_end *end = call->end;
    if (call->is_open) {
        const aoot_endpoint listener = address_word_endpoint(&end->peer);
        const int acknowledgements = end->acknowledgements;
        const double until = clock_seconds() + BYE_SECONDS;
        load_generator_stop(&end->generator);
        check_end_send(end, &listener,
                       &(struct signalling_message){.kind = SIGNALLING_BYE, .token = call->token});
        while (end->acknowledgements == acknowledgements && clock_seconds() < until)
            if (!check_end_step(end)) break;
    }
    check_end_destroy(end);
}
