#include "stream/demux.h"

#include "stream/gateway/drop_monitor.h"
#include "stream/gateway/gateway_network.h"

#include <math.h>

bool demux_add(struct demux *demux, struct local_endpoint *local_endpoint)
{
    struct local_endpoint **place = &demux->local_endpoints;
    for (; *place; place = &(*place)->next)
        if ((*place)->role == local_endpoint->role && (*place)->id == local_endpoint->id)
            return false;
    local_endpoint->next = NULL;
    *place = local_endpoint;
    return true;
}

void demux_remove(struct demux *demux, struct local_endpoint *local_endpoint)
{
    struct local_endpoint **place = &demux->local_endpoints;
    while (*place && *place != local_endpoint) place = &(*place)->next;
    if (*place) *place = local_endpoint->next;
}

void demux_add_hook(struct demux *demux, struct packet_hook *hook)
{
    hook->demux = demux;
    hook->next = demux->hooks;
    demux->hooks = hook;
}

void demux_remove_hook(struct demux *demux, struct packet_hook *hook)
{
    struct packet_hook **place = &demux->hooks;
    while (*place && *place != hook) place = &(*place)->next;
    if (*place) *place = hook->next;
}

static void receive_plain(struct demux *demux, const struct wire_parsed *parsed,
                          const struct address *from, struct instant now, struct outbox *outbox)
{
    for (struct local_endpoint *local_endpoint = demux->local_endpoints; local_endpoint;
         local_endpoint = local_endpoint->next) {
        if (!local_endpoint_is_addressee(local_endpoint, &parsed->message)) continue;
        if (local_endpoint->gateway)
            gateway_receive_plain(local_endpoint->gateway, parsed, from, now, outbox);
        else
            local_endpoint_deliver(local_endpoint, parsed, from, now, outbox);
    }
}

static bool is_named_by(const struct local_endpoint *local_endpoint,
                        const struct seal_header *header)
{
    return local_endpoint->role == (header->is_for_sink ? ROLE_SINK : ROLE_SOURCE) &&
           (header->to_id == local_endpoint->id || header->to_id == ANY_ID);
}

/* Returns whether any local endpoint could read it. */
static bool receive_other(struct demux *demux, const struct packet *packet, struct instant now,
                          struct outbox *outbox)
{
    struct seal_header header;
    const bool is_sealed = seal_read_header(packet->bytes, packet->size, &header);
    bool is_understood = false;
    for (struct local_endpoint *local_endpoint = demux->local_endpoints; local_endpoint;
         local_endpoint = local_endpoint->next) {
        if (!local_endpoint->gateway || (is_sealed && !is_named_by(local_endpoint, &header)))
            continue;
        const enum wire_result result =
            is_sealed
                ? gateway_receive_sealed(local_endpoint->gateway, packet, &header, now, outbox)
                : gateway_receive_foreign(local_endpoint->gateway, packet, now, outbox);
        is_understood |= result == WIRE_OK || result == WIRE_REFUSED;
    }
    return is_understood;
}

/* Returns whether any has taken it. */
static bool offer_to_hooks(struct demux *demux, const struct packet *packet, struct instant now,
                           struct outbox *outbox)
{
    for (struct packet_hook *hook = demux->hooks; hook; hook = hook->next)
        if (hook->receive && hook->receive(hook, packet, now, outbox)) return true;
    return false;
}

/* Returns whether any local endpoint or packet hook could read it. */
static bool offer(struct demux *demux, const struct packet *packet, struct instant now,
                  struct outbox *outbox)
{
    struct wire_parsed parsed;
    const enum wire_result result = wire_parse(packet->bytes, packet->size, &parsed);
    if (result == WIRE_OK || result == WIRE_REFUSED) {
        receive_plain(demux, &parsed, &packet->address, now, outbox);
        drop_monitor_note(demux->local_endpoints, &packet->address,
                          destination_of_message(&parsed.message), true, now.seconds);
        return true;
    }
    const bool is_taken = result != WIRE_MALFORMED && receive_other(demux, packet, now, outbox);
    if (!is_taken && offer_to_hooks(demux, packet, now, outbox)) return true;
    drop_monitor_note(demux->local_endpoints, &packet->address,
                      destination_of_packet(packet->bytes, packet->size), is_taken, now.seconds);
    return is_taken;
}

void demux_receive(struct demux *demux, const struct packet *packet, struct instant now,
                   struct outbox *outbox)
{
    outbox->hooks = demux->hooks;
    struct packet rest = *packet;
    for (struct packet_hook *hook = demux->hooks; hook; hook = hook->next)
        if (hook->intercept && hook->intercept(hook, &rest, now, outbox)) return;
    if (offer(demux, &rest, now, outbox)) return;
    atomic_fetch_add_explicit(&demux->malformed_packets, 1, memory_order_relaxed);
}

double demux_service(struct demux *demux, struct instant now, struct outbox *outbox)
{
    outbox->hooks = demux->hooks;
    double due = INFINITY;
    for (struct local_endpoint *local_endpoint = demux->local_endpoints; local_endpoint;
         local_endpoint = local_endpoint->next)
        due = fmin(due, local_endpoint_service(local_endpoint, now, outbox));
    for (struct packet_hook *hook = demux->hooks; hook; hook = hook->next)
        if (hook->service) due = fmin(due, hook->service(hook, now, outbox));
    outbox_flush(outbox);
    return due;
}

double demux_coalesce_seconds(const struct demux *demux)
{
    const struct local_endpoint *next = demux->local_endpoints;
    double seconds = next ? next->coalesce_seconds : 0;
    for (; next && seconds > 0; next = next->next) seconds = fmin(seconds, next->coalesce_seconds);
    return seconds;
}
