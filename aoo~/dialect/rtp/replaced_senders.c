#include "dialect/rtp/replaced_senders.h"

/* A sender is remembered for longer than packets are usually delayed, and short enough for a device
 * that restarts with the same numbers. */
static const double MEMORY_SECONDS = 2;

void replaced_senders_add(struct replaced_senders *replaced, const struct remote_sender *sender,
                          double now)
{
    replaced->list[replaced->count++ % REPLACED_SENDERS] = (struct replaced_sender){
        .addresses = sender->addresses,
        .forget_at = now + MEMORY_SECONDS,
        .last_seq = (uint16_t)sender->stats.highest_seq,
        .end_timestamp = sender->end_timestamp,
    };
}

bool replaced_senders_sent(const struct replaced_senders *replaced, const struct address *from,
                           const struct rtp_packet *packet, double now)
{
    for (int i = 0; i < REPLACED_SENDERS; i++) {
        const struct replaced_sender *sender = &replaced->list[i];
        if (now < sender->forget_at &&
            sender_addresses_contain(&sender->addresses, from, packet->ssrc) &&
            (int16_t)(packet->seq - sender->last_seq) <= 0 &&
            (int32_t)(packet->timestamp - sender->end_timestamp) < 0)
            return true;
    }
    return false;
}
