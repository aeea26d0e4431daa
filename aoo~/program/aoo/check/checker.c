#include "program/aoo/check/checker.h"

#include "os/clock.h"
#include "program/aoo/check/check_call.h"
#include "program/aoo/check/check_outcome.h"
#include "program/aoo/loop.h"
#include "program/aoo/report.h"

#include <math.h>
#include <string.h>

/* For the listener's stream, which began before ours, to end; and for the last events. */
static const double SETTLING_SECONDS = 0.3;

/* A check that a signal cuts shorter than this has nothing to say. */
static const double LEAST_SECONDS = 2;

static const double GONE_SECONDS = 10, STATUS_SECONDS = 0.25;

/* Of a narrow link, for the stream with its repair packets. */
static const double FULL_LINK_SHARE = 0.95;

enum { OUT, BACK, DIRECTIONS };
enum { IPV4_HEADER_BYTES = 28, IPV6_HEADER_BYTES = 48 };

struct path_checker {
    struct check_call call;
    double seconds;
    int round, tried_packet_bytes;
    bool was_interrupted;
};

static void show_progress(const struct check_end *end)
{
    static const char DONE[] = "####################", TO_DO[] = "....................";
    const double sent = load_generator_sent_seconds(&end->generator);
    const int marks = (int)(fmin(sent / end->seconds, 1) * (sizeof DONE - 1));
    report_status("[%.*s%s] %s of %s, %d packets received", marks, DONE, TO_DO + marks,
                  printable_duration(sent).text, printable_duration(end->seconds).text,
                  end->received_packets);
}

/* A signal ends the load early. So does a silent listener, which the next request then reports. */
static void send_load(struct path_checker *checker)
{
    struct check_end *end = checker->call.end;
    double status_at = 0;
    while (end->generator.state != GENERATOR_OFF && !checker->was_interrupted &&
           clock_seconds() < end->heard_at + GONE_SECONDS) {
        checker->was_interrupted = !check_end_step(end);
        if (loop_is_due(&status_at, STATUS_SECONDS)) show_progress(end);
    }
    report_status("%s", "");
}

static bool run_round(struct path_checker *checker, const struct check_round *round,
                      struct check_outcome outcomes[DIRECTIONS])
{
    struct check_call *call = &checker->call;
    check_end_expect(call->end, &round->back, round->seconds);
    if (!check_call_ask(call, (struct signalling_message){
                                  .kind = SIGNALLING_RUN, .round = checker->round, .run = *round}))
        return false;
    if (!report_unless_ok(check_end_start(call->end, checker->round, &round->out), NULL)) {
        call->status = STATUS_FAILED;
        return false;
    }
    if (checker->round == 0) checker->tried_packet_bytes = call->end->packet_bytes;
    send_load(checker);

    outcomes[OUT].sent = check_end_stop(call->end);
    if (checker->was_interrupted &&
        (checker->round == 0 || outcomes[OUT].sent.seconds < LEAST_SECONDS))
        return false;
    if (!check_call_ask(call, (struct signalling_message){.kind = SIGNALLING_STOP,
                                                          .round = checker->round,
                                                          .summary = outcomes[OUT].sent}))
        return false;
    outcomes[BACK].sent = call->answer.summary;
    return true;
}

static struct advice_conditions conditions_for(const struct check_outcome *outcome,
                                               const struct path_findings *opposite)
{
    const double room = FULL_LINK_SHARE * outcome->link_kbits / check_load_kbits(&outcome->load);
    return (struct advice_conditions){.round_trip_ms = outcome->round_trip_ms,
                                      .most_fec_percent =
                                          outcome->link_kbits > 0 ? 100 * (room - 1) : 100,
                                      .back_loss = opposite->loss,
                                      .back_burst_packets = opposite->mean_burst_packets,
                                      .back_jitter_ms = opposite->jitter_ms};
}

static bool fail_one_way(struct check_call *call, bool is_back)
{
    return check_call_fail(call, STATUS_ONE_WAY, "one_way",
                           is_back ? "gets our stream, but none of its own arrives: a firewall "
                                     "passes only one way, so allow UDP from there to here"
                                   : "gets none of our stream: a firewall passes only one way, so "
                                     "allow UDP from here to there");
}

static bool fetch_results(struct path_checker *checker, struct check_outcome outcomes[DIRECTIONS])
{
    struct check_call *call = &checker->call;
    struct check_outcome *out = &outcomes[OUT], *back = &outcomes[BACK];
    if (!check_call_wait(call, SETTLING_SECONDS)) return false;
    if (!check_end_analyse(call->end, &back->sent, &back->result.findings)) {
        call->status = STATUS_FAILED;
        return false;
    }
    const double trip_ms = call->end->least_trip_ms;
    out->round_trip_ms = back->round_trip_ms = isfinite(trip_ms) ? trip_ms : 0;
    if (!check_call_ask(call, (struct signalling_message){
                                  .kind = SIGNALLING_ASK,
                                  .round = checker->round,
                                  .conditions = conditions_for(out, &back->result.findings)}))
        return false;
    out->result = call->answer.result;
    if (!(out->result.findings.packets > 0)) return fail_one_way(call, false);
    if (back->result.findings.packets == 0) return fail_one_way(call, true);

    const struct advice_conditions conditions = conditions_for(back, &out->result.findings);
    if (check_end_advise(call->end, &conditions, &back->result)) return true;
    call->status = STATUS_FAILED;
    return false;
}

static bool measure(struct path_checker *checker, struct check_outcome outcomes[DIRECTIONS])
{
    checker->round++;
    const struct check_round round = {outcomes[OUT].load, outcomes[BACK].load, checker->seconds};
    report_note("sending %.0f kbit/s to %s and receiving %.0f, for %g s",
                check_load_kbits(&round.out), checker->call.name.text,
                check_load_kbits(&round.back), round.seconds);
    if (!run_round(checker, &round, outcomes) || !fetch_results(checker, outcomes)) return false;
    for (int way = OUT; way < DIRECTIONS; way++) {
        outcomes[way].is_mtu_limited =
            outcomes[way].sent.packet_bytes < checker->tried_packet_bytes;
        findings_report(&outcomes[way]);
    }
    return true;
}

/* Leaves the outcomes that the advice is to go by. One that is too narrow and has not been measured
 * with a smaller stream has no advice. */
static bool try_smaller(struct path_checker *checker, struct check_outcome outcomes[DIRECTIONS])
{
    struct check_outcome second[DIRECTIONS] = {outcomes[OUT], outcomes[BACK]};
    bool is_smaller[DIRECTIONS] = {false, false};
    for (int way = OUT; way < DIRECTIONS; way++) {
        struct check_outcome *first = &outcomes[way];
        if (!path_seems_narrow(&first->result.findings)) continue;
        second[way].link_kbits = first->result.findings.received_kbits;
        second[way].wanted_kbits = check_load_kbits(&first->load);
        is_smaller[way] = !checker->was_interrupted &&
                          check_load_fit(&first->load, second[way].link_kbits, &second[way].load);
        if (is_smaller[way]) continue;
        second[way].load = first->load;
        *first = second[way];
        first->result.advice = (struct path_advice){0};
    }
    if (!is_smaller[OUT] && !is_smaller[BACK]) return true;

    report_note("the path seems too narrow for that stream, so a smaller one is tried");
    if (!measure(checker, second)) return false;
    for (int way = OUT; way < DIRECTIONS; way++)
        if (is_smaller[way]
                ? path_proves_narrow(&outcomes[way].result.findings, &second[way].result.findings)
                : outcomes[way].link_kbits == 0)
            outcomes[way] = second[way];
    return true;
}

static bool check(struct path_checker *checker, const struct check_load *load)
{
    struct check_call *call = &checker->call;
    const bool is_ipv6 = strchr(call->end->peer.host, ':') != NULL;
    struct check_outcome outcomes[DIRECTIONS];
    for (int way = OUT; way < DIRECTIONS; way++)
        outcomes[way] = (struct check_outcome){.is_back = way == BACK,
                                               .listener = call->name.text,
                                               .ip_header_bytes =
                                                   is_ipv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES,
                                               .load = *load};

    report_note("finding the largest packets that reach %s", call->name.text);
    const struct check_round first = check_end_first_round(call->hello_seconds);
    if (!run_round(checker, &first, outcomes) || !measure(checker, outcomes) ||
        !try_smaller(checker, outcomes))
        return false;
    for (int way = OUT; way < DIRECTIONS; way++) advice_report(&outcomes[way]);
    if (outcomes[OUT].link_kbits == 0 && outcomes[BACK].link_kbits == 0) return true;
    return check_call_fail(call, STATUS_TOO_NARROW, "too_narrow",
                           "is behind a path that is too narrow for the chosen stream");
}

int check_path(const struct network_flags *flags, const struct address_word *listener,
               const struct check_load *load, double seconds)
{
    struct path_checker checker = {.seconds = seconds};
    const bool is_done = check_call_open(&checker.call, flags, listener) && check(&checker, load);
    if (!is_done && checker.call.status == STATUS_DONE) report_note("stopped before the result");
    check_call_close(&checker.call);
    return checker.call.status;
}
