#include "program/aoo/check/replay.h"

#include <math.h>
#include <stdlib.h>

/* A replay is as long as the first, unless it reaches one of the others before. */
static const double REPLAY_SECONDS = 1200, REPLAY_PACKETS = 1e6, ENOUGH_GAPS = 1000;

/* Two gaps that are closer than this are heard as one. */
static const double JOINED_SECONDS = 0.015;

/* When all packets have been late for this long, and are not catching up, a sink plays later. */
static const double STEP_SECONDS = 0.06, CATCHING_UP_SECONDS = 5e-3;

bool replay_init(struct replay *replay, const struct packet_trace *trace,
                 const struct path_findings *findings, struct return_path back)
{
    *replay = (struct replay){.pass = {.path = &replay->path, .back = back}, .passes = 1};
    if (!path_model_init(&replay->path, trace, findings)) return false;
    if (replay->path.has_chance_loss)
        replay->passes =
            (int)ceil(fmin(REPLAY_SECONDS / findings->seconds, REPLAY_PACKETS / trace->count));

    struct replay_pass *pass = &replay->pass;
    const size_t count = (size_t)trace->count;
    pass->room = calloc(count, sizeof *pass->room);
    pass->delays = calloc(count, sizeof *pass->delays);
    pass->is_lost = calloc(count, sizeof *pass->is_lost);
    pass->repairs = calloc(count, sizeof *pass->repairs);
    if (pass->room && pass->delays && pass->is_lost && pass->repairs) return true;
    replay_release(replay);
    return false;
}

void replay_release(struct replay *replay)
{
    path_model_release(&replay->path);
    free(replay->pass.room);
    free(replay->pass.delays);
    free(replay->pass.is_lost);
    free(replay->pass.repairs);
}

/* The latency counts from the fastest packets of late, so it follows a queue in steps. */
static void find_room(struct replay_pass *pass)
{
    const struct path_model *path = pass->path;
    double base = path->holds[0], late_since = INFINITY, least = 0;
    for (int i = 0; i < path->trace->count; i++) {
        const double hold = path->holds[i], arrival = packet_trace_sent(path->trace, i) + hold;
        base = fmin(base, hold);
        if (hold <= base + pass->latency_seconds) {
            late_since = INFINITY;
        } else if (late_since == INFINITY || hold < least - CATCHING_UP_SECONDS) {
            late_since = arrival;
            least = hold;
        } else if (arrival > late_since + STEP_SECONDS) {
            base = fmin(least, hold);
            late_since = INFINITY;
        }
        pass->room[i] = (float)(base + pass->latency_seconds);
    }
}

static void send_all(struct replay_pass *pass)
{
    const struct path_model *path = pass->path;
    bool is_lost = false;
    double credit = 0;
    pass->repair_count = 0;
    for (int i = 0; i < path->trace->count; i++) {
        is_lost = path_model_loses(path, i, is_lost, &pass->random);
        pass->is_lost[i] = is_lost;
        pass->delays[i] = is_lost ? INFINITY : path->delays[i];
        credit += pass->fec_share;
        if (credit < 1) continue;
        credit--;
        is_lost = path_model_loses(path, i, is_lost, &pass->random);
        if (is_lost) continue;
        pass->repairs[pass->repair_count++] = (struct replayed_repair){
            i, packet_trace_sent(path->trace, i) + path_model_delay(path, i, &pass->random)};
    }
}

struct gap_count {
    double gaps, seconds;
};

static void count_gaps(const struct replay_pass *pass, struct gap_count *count)
{
    const struct packet_trace *trace = pass->path->trace;
    double ended = -INFINITY;
    for (int i = 0; i < trace->count; i++) {
        if (!replay_pass_is_late(pass, i)) continue;
        const double begins = packet_trace_sent(trace, i), ends = begins + trace->block_seconds;
        count->gaps += begins > ended + JOINED_SECONDS;
        count->seconds += ends > ended ? trace->block_seconds : 0;
        ended = ends;
    }
}

struct predicted_gaps replay_run(struct replay *replay, double latency_ms, double fec_percent,
                                 double enough_per_minute)
{
    struct replay_pass *pass = &replay->pass;
    const struct packet_trace *trace = replay->path.trace;
    pass->latency_seconds = latency_ms / 1e3;
    pass->fec_share = fec_percent / 100;
    pass->random = UINT64_C(0x2545f4914f6cdd1d);
    find_room(pass);

    const double pass_minutes = packet_trace_sent(trace, trace->count) / 60;
    const double enough = fmin(enough_per_minute * pass_minutes * replay->passes, ENOUGH_GAPS);
    struct gap_count count = {0};
    int passes = 0;
    do {
        send_all(pass);
        replay_resend(pass);
        if (pass->repair_count > 0) replay_fec(pass);
        count_gaps(pass, &count);
    } while (++passes < replay->passes && count.gaps <= enough);
    return (struct predicted_gaps){count.gaps / (passes * pass_minutes),
                                   count.gaps > 0 ? 1e3 * count.seconds / count.gaps : 0};
}
