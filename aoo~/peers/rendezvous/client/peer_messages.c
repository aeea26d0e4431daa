#include "peers/rendezvous/client/peer_messages.h"

#include "peers/rendezvous/client/peer_path.h"
#include "wire/ntp.h"

#include <math.h>
#include <stdlib.h>

static void send_fragment(void *owner, const struct peer_fragment *fragment)
{
    struct peer *peer = owner;
    peer_path_send(peer, &peer->route,
                   (struct peer_packet){PEER_MESSAGE, !peer->is_osc, .fragment = *fragment});
}

static void send_to(struct peer *peer, const struct client_command *command)
{
    const struct outgoing_peer_message message = {
        command->content, command->due_seconds != 0 ? ntp_from_wall(command->due_seconds) : 0,
        command->packet_bytes};
    peer->is_osc = command->is_osc;
    if (!command->is_reliable) {
        peer_send_queue_send_once(&peer->send_queue, &message,
                                  (struct peer_fragment_output){send_fragment, peer});
        return;
    }
    const bool was_full = peer->is_queue_full;
    peer->is_queue_full = !peer_send_queue_add(&peer->send_queue, &message);
    if (peer->is_queue_full && !was_full)
        rendezvous_events_post_failure(
            &peer->context->events, "send", "too_many",
            "dropping reliable messages to %.100s %.100s: too many have yet to arrive",
            peer->name->group, peer->name->user);
    /* Send it now, so that unreliable messages that follow do not overtake it. */
    if (peer->send_queue.count == 1) peer_messages_service(peer);
}

static bool matches(const char *wanted, const char *name)
{
    return !*wanted || strcmp(wanted, name) == 0;
}

bool peer_messages_send(struct peer *peers, const struct client_command *command)
{
    bool is_found = false;
    for (struct peer *peer = peers; peer; peer = peer->next) {
        if (!peer->is_linked || !matches(command->group, peer->name->group) ||
            !matches(command->user, peer->name->user))
            continue;
        send_to(peer, command);
        is_found = true;
    }
    return is_found;
}

static void deliver(struct peer *peer, const struct incoming_peer_message *message)
{
    const struct instant now = peer->context->now;
    const double due_seconds = message->due_time ? ntp_to_wall(message->due_time) : 0;
    peer_post_event(peer,
                    (struct rendezvous_event){.kind = RENDEZVOUS_MESSAGE,
                                              .arrival_seconds = now.seconds + now.wall_offset,
                                              .due_seconds = due_seconds,
                                              .content = message->content});
}

/* Reliable messages and acknowledgements count only on a confirmed link. Before that the peer may
 * have restarted its sequence numbers. */
void peer_messages_take(struct peer *peer, const struct peer_path *path, struct peer_packet *packet)
{
    const struct peer_fragment *fragment = &packet->fragment;
    if (packet->verb == PEER_ACK) {
        for (struct peer_ack ack;
             peer->is_confirmed && peer_packet_next_ack(&packet->read_acks, &ack);)
            peer_send_queue_acknowledge(&peer->send_queue, ack);
        return;
    }
    if (!(fragment->is_reliable ? peer->is_confirmed : peer->is_linked) ||
        rendezvous_events_are_backed_up(&peer->context->events) ||
        !peer_reassembler_add(&peer->reassembler, fragment))
        return;
    if (fragment->is_reliable)
        peer_path_send(peer, path,
                       (struct peer_packet){PEER_ACK, packet->is_binary,
                                            .ack = {fragment->sequence, fragment->index}});
    for (struct incoming_peer_message *message;
         (message = peer_reassembler_take(&peer->reassembler)); free(message))
        deliver(peer, message);
}

double peer_messages_service(struct peer *peer)
{
    if (!peer->is_confirmed) return INFINITY;
    return peer_send_queue_service(&peer->send_queue, peer_now(peer), peer->round_trip_seconds,
                                   (struct peer_fragment_output){send_fragment, peer});
}

void peer_messages_reset(struct peer *peer)
{
    if (peer->send_queue.count > 0)
        rendezvous_events_post_failure(
            &peer->context->events, "send", "peer_lost",
            "%.100s %.100s has gone without acknowledging %d reliable messages", peer->name->group,
            peer->name->user, peer->send_queue.count);
    peer_send_queue_clear(&peer->send_queue);
    peer_reassembler_clear(&peer->reassembler);
}
