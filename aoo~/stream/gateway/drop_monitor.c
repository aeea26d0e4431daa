#include "stream/gateway/drop_monitor.h"

#include "stream/gateway/gateway_network.h"

static const char OTHER_ID[] = "which no receiver on this port has";
static const char NOT_ALLOWED[] = "packets dropped: 'allow' does not list this address";
static const char CANNOT_HAVE_KEY[] = "packets dropped: they were sent without our key";
static const char UNEXPECTED_MEDIA[] =
    "RTP comes, but none is expected: say what it holds, with 'rtp', 'sdp' or 'sap'";
static const char UNREADABLE[] =
    "packets come that are damaged, or of a protocol that we do not know";

static bool is_named(const struct local_endpoint *local_endpoint, struct destination to)
{
    return local_endpoint->role == to.role &&
           (to.to_id == local_endpoint->id || to.to_id == ANY_ID);
}

static void note_for_addressee(struct gateway *gateway, const struct endpoint *from,
                               struct destination to, bool was_taken, double now)
{
    struct drop_log *log = &gateway->problems.log;
    if (to.role == ROLE_SINK) drop_log_note_packet(log, &from->address, now);
    if (to.kind == DESTINATION_UNKNOWN) {
        if (!was_taken) drop_log_add(log, CAUSE_UNREADABLE, from, ANY_ID, UNREADABLE, now);
    } else if (!gateway_allows(gateway, &from->address)) {
        drop_log_add(log, CAUSE_NOT_ALLOWED, from, ANY_ID, NOT_ALLOWED, now);
    } else if (to.kind != DESTINATION_OWN && gateway->lock == GATEWAY_KEYED) {
        drop_log_add(log, CAUSE_OTHER_KEY, from, ANY_ID, CANNOT_HAVE_KEY, now);
    } else if (to.kind != DESTINATION_PORT) {
        gateway->last_heard = *from;
        gateway->last_heard_at = now;
    } else if (!was_taken) {
        drop_log_add(log, CAUSE_FILTERED, from, ANY_ID, UNEXPECTED_MEDIA, now);
    }
}

void drop_monitor_note(struct local_endpoint *local_endpoints, const struct address *from,
                       struct destination to, bool was_taken, double now)
{
    const struct endpoint far_end = {*from, to.from_id};
    bool has_addressee = false;
    for (struct local_endpoint *local_endpoint = local_endpoints; local_endpoint;
         local_endpoint = local_endpoint->next) {
        if (!is_named(local_endpoint, to)) continue;
        has_addressee = true;
        if (local_endpoint->gateway && local_endpoint->gateway->lock != GATEWAY_LOCKED)
            note_for_addressee(local_endpoint->gateway, &far_end, to, was_taken, now);
    }
    if (has_addressee || to.role != ROLE_SINK) return;
    for (struct local_endpoint *local_endpoint = local_endpoints; local_endpoint;
         local_endpoint = local_endpoint->next)
        if (local_endpoint->role == ROLE_SINK && local_endpoint->gateway)
            drop_log_add(&local_endpoint->gateway->problems.log, CAUSE_OTHER_ID, &far_end, to.to_id,
                         OTHER_ID, now);
}

void drop_monitor_add_lock_status(const struct gateway *gateway, struct status *status)
{
    if (gateway->lock == GATEWAY_LOCKED)
        status_add(status, CAUSE_NO_KEY_YET, NULL,
                   "nothing passes until the key is made; if this lasts, 'key' has failed");
}
