/* When a sink asks for a lost packet, and what comes of it. The rules and their constants follow
 * the library's NACK scheduler and resend limiter. */
#include "program/aoo/check/replay_pass.h"

#include <math.h>

static const double PATIENCE_SECONDS = 0.5e-3, NEWEST_PATIENCE_SECONDS = 8e-3;
static const double MIN_RETRY_SECONDS = 2e-3, OPEN_TAIL_SECONDS = 0.02;
static const double URGENT_RETRIES = 2.5, LAST_TRY_RETRIES = 1.5, RESERVED_RETRIES = 3;
static const double RESEND_SHARE = 0.25, SAVED_SECONDS = 0.15, LEAST_SAVED_PACKETS = 8;
static const double PACER_BURST_SECONDS = 0.02, PACER_BATCH_SECONDS = 2e-3;
static const double JITTER_DEVIATIONS = 2.5, JITTER_RISE_SECONDS = 2e-3;
enum { JITTER_MEMORY_BLOCKS = 256, STEADY_ASKS = 6, MAX_MISSING_PACKETS = 4096 };

/* Requests that are due this close together leave in one packet. */
static const double BATCH_SECONDS = 0.1e-3;

struct missing_packet {
    int packet, asks;
    double ask_at;
};

struct requests {
    struct replay_pass *pass;
    double mean_lateness, lateness_deviation;
    double first_wait, newest_wait, answer_seconds, retry_seconds;
    double asked_at, paced_until, budget_packets;
    bool was_lost; /* the last request */
    int count;
    struct missing_packet missing[MAX_MISSING_PACKETS];
};

static double sink_jitter(const struct requests *requests)
{
    return requests->mean_lateness + JITTER_DEVIATIONS * requests->lateness_deviation;
}

/* A sink waits for its estimate of the jitter before it asks, and short stalls raise that. */
static void learn_jitter(struct requests *requests, int packet)
{
    const struct replay_pass *pass = requests->pass;
    const double base = pass->room[packet] - pass->latency_seconds;
    const double lateness = pass->path->delays[packet] - base;
    const double most = 2 * sink_jitter(requests) + JITTER_RISE_SECONDS;
    if (lateness > pass->latency_seconds) return;
    const double error = (lateness < most ? lateness : most) - requests->mean_lateness;
    requests->mean_lateness += error / JITTER_MEMORY_BLOCKS;
    requests->lateness_deviation +=
        (fabs(error) - requests->lateness_deviation) / JITTER_MEMORY_BLOCKS;
}

static void set_waits(struct requests *requests)
{
    const struct replay_pass *pass = requests->pass;
    const double jitter = sink_jitter(requests);
    const double both = pass->path->jitter_seconds + pass->back.jitter_seconds;
    const double trip = pass->back.trip_seconds + both / 2, deviation = both / 6;
    requests->answer_seconds = trip - deviation;
    requests->retry_seconds = fmax(trip + 2 * deviation + PATIENCE_SECONDS, MIN_RETRY_SECONDS);

    const double spare = pass->latency_seconds - jitter;
    const double for_repair =
        pass->fec_share > 0 ? fmax(spare - RESERVED_RETRIES * requests->retry_seconds, 0) / 2 : 0;
    requests->first_wait = jitter + PATIENCE_SECONDS + for_repair;
    requests->newest_wait =
        fmin(fmax(spare - requests->answer_seconds, 0) / 4, NEWEST_PATIENCE_SECONDS);
}

/* The run of overdue packets began with `first`, and `next` is the one after it. */
static double first_ask_at(const struct requests *requests, int packet, int first, int next)
{
    const struct packet_trace *trace = requests->pass->path->trace;
    const double sent = packet_trace_sent(trace, packet), overdue = sent + requests->first_wait;
    const struct path_model *path = requests->pass->path;
    const int soonest = path->holds[packet] > path->jitter_seconds ? packet : next;
    const double overtaken = soonest < trace->count
                                 ? packet_trace_sent(trace, soonest) + path->delays[soonest]
                                 : INFINITY;
    const bool is_near_newest =
        sent < packet_trace_sent(trace, first) + OPEN_TAIL_SECONDS + trace->block_seconds;
    return fmax(overdue,
                is_near_newest ? fmin(overtaken, overdue + requests->newest_wait) : overtaken);
}

static double time_to_next_ask(int asks, double retry, double left)
{
    if (left > URGENT_RETRIES * retry)
        return fmin(fmax(ldexp(retry, asks - STEADY_ASKS), retry), left - LAST_TRY_RETRIES * retry);
    if (asks == 1 && left > retry) return retry;
    return fmax(fmin(fmax(left / 2, retry / 8), retry / 3), PATIENCE_SECONDS);
}

static bool request_arrives(struct requests *requests, double now)
{
    struct replay_pass *pass = requests->pass;
    if (fabs(now - requests->asked_at) > BATCH_SECONDS) {
        const struct loss_chances *chances = &pass->back.losses;
        requests->was_lost = path_model_random(&pass->random) <
                             (requests->was_lost ? chances->after_loss : chances->after_arrival);
        requests->asked_at = now;
    }
    return !requests->was_lost;
}

/* Wi-Fi stalls both ways at once. */
static double request_delay(struct replay_pass *pass, double asked_at)
{
    const struct packet_trace *trace = pass->path->trace;
    const int beside = packet_trace_span(trace, asked_at) % trace->count;
    const double base = pass->room[beside] - pass->latency_seconds;
    const double held = pass->path->holds[beside] - base;
    return held > pass->path->jitter_seconds
               ? held
               : pass->back.jitter_seconds * path_model_random(&pass->random);
}

/* A sink asks for audio no faster than it plays, but for a first burst, and after an outage. */
static bool must_wait(struct requests *requests, struct missing_packet *missing)
{
    const struct packet_trace *trace = requests->pass->path->trace;
    const double seconds = trace->block_seconds / trace->fragments;
    if (requests->pass->path->after_arrival[missing->packet] == 1) return false;
    if (requests->paced_until > missing->ask_at + PACER_BURST_SECONDS) {
        missing->ask_at = requests->paced_until - PACER_BURST_SECONDS + PACER_BATCH_SECONDS;
        return true;
    }
    requests->paced_until = fmax(requests->paced_until, missing->ask_at) + seconds;
    return false;
}

static void answer(struct requests *requests, int packet, double asked_at)
{
    struct replay_pass *pass = requests->pass;
    const struct packet_trace *trace = pass->path->trace;
    const double leaves = asked_at + pass->back.trip_seconds + request_delay(pass, asked_at);
    const int64_t block = (int64_t)(leaves / trace->block_seconds);
    const int beside = (int)((block * trace->fragments + packet % trace->fragments) % trace->count);

    /* What an outage has taken can be resent on credit. */
    if (pass->path->after_arrival[packet] < 1) {
        if (requests->budget_packets < 1) return;
        requests->budget_packets--;
    }
    if (path_model_loses(pass->path, beside, pass->is_lost[beside], &pass->random)) return;
    const double arrival = leaves + path_model_delay(pass->path, beside, &pass->random);
    pass->delays[packet] =
        fminf(pass->delays[packet], (float)(arrival - packet_trace_sent(trace, packet)));
}

/* Makes the requests that are due by now. Returns false when there will be no more. */
static bool ask(struct requests *requests, struct missing_packet *missing, double now)
{
    const struct replay_pass *pass = requests->pass;
    const double sent = packet_trace_sent(pass->path->trace, missing->packet);
    const double deadline = sent + pass->room[missing->packet] - requests->answer_seconds;
    while (missing->ask_at <= fmin(deadline, sent + pass->delays[missing->packet])) {
        if (missing->ask_at > now) return true;
        if (must_wait(requests, missing)) continue;
        if (request_arrives(requests, missing->ask_at))
            answer(requests, missing->packet, missing->ask_at);
        missing->ask_at +=
            time_to_next_ask(++missing->asks, requests->retry_seconds, deadline - missing->ask_at);
    }
    return false;
}

static void ask_all(struct requests *requests, double now)
{
    int kept = 0;
    for (int i = 0; i < requests->count; i++) {
        struct missing_packet *missing = &requests->missing[i];
        if (missing->ask_at > now || ask(requests, missing, now))
            requests->missing[kept++] = *missing;
    }
    requests->count = kept;
}

/* A sink cannot tell a stall from a loss, and its requests in vain hold up the others. */
static bool is_overdue(const struct requests *requests, int packet)
{
    const struct replay_pass *pass = requests->pass;
    const double base = pass->room[packet] - pass->latency_seconds;
    return pass->is_lost[packet] ||
           pass->path->holds[packet] - base > requests->first_wait + requests->newest_wait;
}

void replay_resend(struct replay_pass *pass)
{
    const struct packet_trace *trace = pass->path->trace;
    const double most_budget = fmax(packet_trace_span(trace, SAVED_SECONDS), LEAST_SAVED_PACKETS);
    struct requests requests = {.pass = pass,
                                .mean_lateness = pass->path->jitter_seconds / 2,
                                .lateness_deviation = pass->path->jitter_seconds / 4,
                                .budget_packets = most_budget};
    set_waits(&requests);
    for (int i = 0, first = 0, next = 0; i < trace->count; i++) {
        if (requests.budget_packets < most_budget) requests.budget_packets += RESEND_SHARE;
        if (i % trace->fragments == 0) {
            learn_jitter(&requests, i);
            if (requests.count > 0) ask_all(&requests, packet_trace_sent(trace, i));
        }
        if (!is_overdue(&requests, i) || requests.count == MAX_MISSING_PACKETS) continue;
        if (i >= next) first = next = i;
        set_waits(&requests);
        while (next < trace->count && is_overdue(&requests, next)) next++;
        requests.missing[requests.count++] =
            (struct missing_packet){i, 0, first_ask_at(&requests, i, first, next)};
    }
    ask_all(&requests, INFINITY);
}
