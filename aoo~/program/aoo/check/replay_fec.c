/* Which packets the repair packets mend in time. Each is an equation in the packets of its window,
 * so a run of missing packets is mended when each of them has an equation of its own, and none of
 * those holds a missing packet outside the run. */
#include "program/aoo/check/replay_pass.h"

#include <math.h>

/* As in the library's FEC encoder. */
enum { MAX_WINDOW_PACKETS = 48 };
static const double USABLE_LATENCY_SHARE = 0.85;

/* Bound the work for one packet. */
enum { MAX_EARLIER_PACKETS = 8, MAX_RUN_PACKETS = 64 };

struct fec_search {
    const struct replay_pass *pass;
    int window_packets;
    int next_repair; /* the first whose window reaches the packet */
    int packet;
    double deadline;
};

static bool is_missing(const struct fec_search *search, int packet)
{
    const struct replay_pass *pass = search->pass;
    return packet != search->packet
               ? packet_trace_sent(pass->path->trace, packet) + pass->delays[packet] >
                     search->deadline
               : true;
}

/* The missing packet before this one that could share a window with it, or -1. */
static int missing_before(const struct fec_search *search, int packet)
{
    for (int i = packet - 1; i >= 0 && i > packet - search->window_packets; i--)
        if (is_missing(search, i)) return i;
    return -1;
}

/* For the run that begins with `first`; `outside` is missing_before() that. */
static bool solves_run(const struct fec_search *search, int first, int outside)
{
    const struct replay_pass *pass = search->pass;
    int run[MAX_RUN_PACKETS], length = 0, matched = 0, seen = first, r = search->next_repair;
    while (r > 0 && pass->repairs[r - 1].last_packet >= first) r--;
    for (; r < pass->repair_count; r++) {
        const struct replayed_repair *repair = &pass->repairs[r];
        const int begins = repair->last_packet - search->window_packets + 1;
        if (packet_trace_sent(pass->path->trace, repair->last_packet) > search->deadline) break;
        for (; seen <= repair->last_packet; seen++) {
            if (!is_missing(search, seen)) continue;
            if (length == MAX_RUN_PACKETS) return false;
            run[length++] = seen;
        }
        if (matched == length) continue;
        if (begins > run[matched]) break;
        if (repair->arrival > search->deadline || (outside >= 0 && begins <= outside)) continue;
        if (++matched == length && seen > search->packet) return true;
    }
    return false;
}

static bool solves(const struct fec_search *search)
{
    for (int first = search->packet, n = 0; first >= 0 && n <= MAX_EARLIER_PACKETS; n++) {
        const int outside = missing_before(search, first);
        if (solves_run(search, first, outside)) return true;
        first = outside;
    }
    return false;
}

void replay_fec(struct replay_pass *pass)
{
    const struct packet_trace *trace = pass->path->trace;
    const double blocks =
        1 + floor(USABLE_LATENCY_SHARE * pass->latency_seconds / trace->block_seconds);
    struct fec_search search = {
        .pass = pass, .window_packets = (int)fmin(blocks * trace->fragments, MAX_WINDOW_PACKETS)};
    for (int i = 0; i < trace->count; i++) {
        if (!replay_pass_is_late(pass, i) || pass->path->holds[i] > pass->room[i]) continue;
        while (search.next_repair < pass->repair_count &&
               pass->repairs[search.next_repair].last_packet < i)
            search.next_repair++;
        search.packet = i;
        search.deadline = packet_trace_sent(trace, i) + pass->room[i];
        if (solves(&search)) pass->delays[i] = 0;
    }
}
