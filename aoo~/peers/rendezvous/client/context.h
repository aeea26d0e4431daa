/* What every part of the rendezvous client needs: the time, and the outputs for packets and events.
 * All parts run on the port's thread. Each of them calls only those further down this list:
 *
 *   login            connects and logs in, and does so again after a failure
 *   memberships      joins and leaves groups
 *   control_sender   sends the requests of those two to the server
 *   peer_table       the users that the server has listed in our groups
 *   peer_demux       finds the peer that a packet is from or for
 *   peer_link        finds a path to one peer, and checks that it keeps working
 *   peer_messages    messages to and from one peer, by peer_send_queue and peer_reassembler
 *   peer_path        the paths of one peer, direct or through the relay
 *   peer             the state of one peer
 */
#pragma once

#include "peers/rendezvous/event.h"
#include "stream/outbox.h"
#include "time/instant.h"

struct client_context {
    /* Set at the start of each call from the port. */
    struct instant now;
    struct outbox *outbox;

    struct rendezvous_events events; /* the host's thread takes them */
    uint64_t random;
    const struct address *server; /* as the login last found it */
};
