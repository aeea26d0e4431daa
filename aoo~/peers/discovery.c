#include "peers/discovery.h"

#include <math.h>
#include <string.h>

/* Multicast is often lost on Wi-Fi, so every change is sent three times. */
enum { BURST_PACKETS = 3 };

/* Between the packets of a burst. These times are part of the protocol: see docs/discovery.md. */
static const double BURST_GAP_SECONDS = 0.3;

/* Between announcements when nothing happens. */
static const double PERIOD_SECONDS = 10;

/* However many queries come, at most four a second are answered. */
static const double ANSWER_GAP_SECONDS = 0.25;

/* Between queries while an entry is about to expire. */
static const double QUERY_GAP_SECONDS = 0.4;

/* Each listener adds a random delay of up to this. The first to query then spares the others
 * theirs. */
static const double MAX_QUERY_DELAY_SECONDS = 0.2;

/* Odd, so that stepping by it visits every token before the first comes again. */
static const uint64_t TOKEN_STEP = 0x9e3779b97f4a7c15U;

static struct discovery_burst burst_from(double now)
{
    return (struct discovery_burst){BURST_PACKETS, now};
}

static double burst_due(const struct discovery_burst *burst)
{
    return burst->left > 0 ? burst->due : INFINITY;
}

/* Whether a packet of it is to be sent now. */
static bool burst_take_turn(struct discovery_burst *burst, double now)
{
    if (now < burst_due(burst)) return false;
    *burst = (struct discovery_burst){burst->left - 1, now + BURST_GAP_SECONDS};
    return true;
}

void discovery_init(struct discovery *discovery, enum role role, uint64_t seed)
{
    *discovery = (struct discovery){
        .own = {.token = seed, .role = role},
        .announced_at = -INFINITY,
        .queried_at = -INFINITY,
        .query_delay_seconds = MAX_QUERY_DELAY_SECONDS * (double)(uint16_t)seed / UINT16_MAX,
    };
}

void discovery_free(struct discovery *discovery)
{
    discovery_cache_free(&discovery->cache);
}

void discovery_withdraw(struct discovery *discovery, double now)
{
    if (!discovery->is_named) return;
    discovery->is_named = false;
    if (discovery->announced_at == -INFINITY) return; /* nobody has heard of it */
    struct discovery_goodbye *most_sent = discovery->goodbyes;
    for (struct discovery_goodbye *other = most_sent; other < discovery->goodbyes + MAX_GOODBYES;
         other++)
        if (other->burst.left < most_sent->burst.left) most_sent = other;
    *most_sent = (struct discovery_goodbye){discovery->own.token, burst_from(now)};
}

void discovery_announce(struct discovery *discovery, const char *name, int port, int32_t id,
                        double now)
{
    struct announcement wanted = {discovery->own.token, discovery->own.role, (uint16_t)port, id,
                                  ""};
    memcpy(wanted.name, name, strlen(name) + 1);
    if (!discovery->is_named || !announcement_equal(&wanted, &discovery->own)) {
        discovery_withdraw(discovery, now);
        discovery->own = wanted;
        discovery->own.token += TOKEN_STEP;
        discovery->is_named = true;
        discovery->announced_at = -INFINITY;
    }
    discovery->announce_burst = burst_from(now);
}

void discovery_query(struct discovery *discovery, double now)
{
    discovery_cache_report_again(&discovery->cache);
    discovery->query_burst = burst_from(fmax(now, discovery->queried_at + ANSWER_GAP_SECONDS));
}

void discovery_note_address_change(struct discovery *discovery, double now)
{
    discovery->generation = discovery->generation == INT32_MAX ? 0 : discovery->generation + 1;
    discovery->announce_burst = discovery->query_burst = burst_from(now);
    discovery_cache_expire_soon(&discovery->cache, now);
}

/* Our own packets are looped back to us, sometimes after the name in them has been replaced. */
static bool is_own(const struct discovery *discovery, uint64_t token)
{
    for (int i = 0; i < MAX_GOODBYES; i++)
        if (discovery->goodbyes[i].burst.left > 0 && discovery->goodbyes[i].token == token)
            return true;
    return token == discovery->own.token;
}

void discovery_receive(struct discovery *discovery, const uint8_t *packet, size_t size,
                       const struct discovery_origin *origin, double now)
{
    struct discovery_message message;
    if (!discovery_message_parse(packet, size, &message)) return;
    if (message.kind == DISCOVERY_QUERY) {
        discovery->owes_answer = true;
        discovery->queried_at = now;
    } else if (message.kind == DISCOVERY_GOODBYE) {
        discovery_cache_take_goodbye(&discovery->cache, message.announcement.token, now);
    } else if (!is_own(discovery, message.announcement.token)) {
        discovery_cache_take_announcement(&discovery->cache, &message, origin, now);
    }
}

static void send_message(const struct discovery_output *output,
                         const struct discovery_message *message)
{
    uint8_t packet[MAX_DISCOVERY_MESSAGE_BYTES];
    output->send(output->owner, packet, discovery_message_write(message, packet));
}

static void send_goodbye(const struct discovery_output *output, uint64_t token)
{
    send_message(output, &(struct discovery_message){.kind = DISCOVERY_GOODBYE,
                                                     .announcement.token = token});
}

static double service_goodbyes(struct discovery *discovery, double now,
                               const struct discovery_output *output)
{
    double due = INFINITY;
    for (struct discovery_goodbye *bye = discovery->goodbyes;
         bye < discovery->goodbyes + MAX_GOODBYES; bye++) {
        if (burst_take_turn(&bye->burst, now)) send_goodbye(output, bye->token);
        due = fmin(due, burst_due(&bye->burst));
    }
    return due;
}

static double announcement_due(const struct discovery *discovery)
{
    return discovery->announced_at + (discovery->owes_answer ? ANSWER_GAP_SECONDS : PERIOD_SECONDS);
}

static double service_announcements(struct discovery *discovery, double now,
                                    const struct discovery_output *output)
{
    if (!discovery->is_named) return INFINITY;
    if (burst_take_turn(&discovery->announce_burst, now) || now >= announcement_due(discovery)) {
        send_message(output, &(struct discovery_message){DISCOVERY_ANNOUNCE, discovery->own,
                                                         discovery->generation});
        discovery->announced_at = now;
        discovery->owes_answer = false;
    }
    return fmin(burst_due(&discovery->announce_burst), announcement_due(discovery));
}

/* Three lost announcements in a row are common on Wi-Fi, so we query before an entry expires. */
static double query_due(const struct discovery *discovery, double query_from)
{
    return fmax(query_from, discovery->queried_at + QUERY_GAP_SECONDS) +
           discovery->query_delay_seconds;
}

static double service_queries(struct discovery *discovery, double query_from, double now,
                              const struct discovery_output *output)
{
    if (burst_take_turn(&discovery->query_burst, now) || now >= query_due(discovery, query_from)) {
        send_message(output, &(struct discovery_message){.kind = DISCOVERY_QUERY});
        discovery->queried_at = now;
    }
    return fmin(burst_due(&discovery->query_burst), query_due(discovery, query_from));
}

double discovery_service(struct discovery *discovery, double now,
                         const struct discovery_output *output)
{
    const struct discovery_cache_deadlines plan = discovery_cache_service(&discovery->cache, now);
    double due = fmin(plan.service_at, service_goodbyes(discovery, now, output));
    due = fmin(due, service_announcements(discovery, now, output));
    return fmin(due, service_queries(discovery, plan.query_from, now, output));
}

void discovery_finish(struct discovery *discovery, const struct discovery_output *output)
{
    discovery_withdraw(discovery, 0);
    for (struct discovery_goodbye *bye = discovery->goodbyes;
         bye < discovery->goodbyes + MAX_GOODBYES; bye++)
        for (; bye->burst.left > 0; bye->burst.left--) send_goodbye(output, bye->token);
}
