#include "wire/rtp/rtp.h"

#include "wire/rtp/inbound.h"
#include "wire/rtp/outbound.h"

/* A sink uses the one, and a source the other. */
struct rtp {
    struct rtp_inbound inbound;
    struct rtp_outbound outbound;
};

static void release(void *state)
{
    struct rtp *rtp = state;
    rtp_inbound_release(&rtp->inbound);
    rtp_outbound_release(&rtp->outbound);
}

static enum wire_result read_packet(void *state, const struct principal *principal,
                                    const struct address *from, const uint8_t *bytes, size_t size)
{
    struct rtp *rtp = state;
    struct address sender = *from;
    sender.dialect = DIALECT_RTP;
    if (!rtcp_recognises(bytes, size))
        return rtp_inbound_read(&rtp->inbound, principal, &sender, bytes, size);

    struct rtcp rtcp;
    if (!rtcp_parse(bytes, size, &rtcp)) return WIRE_MALFORMED;
    rtp_inbound_take_rtcp(&rtp->inbound, principal, &sender, &rtcp);
    rtp_outbound_take_rtcp(&rtp->outbound, principal, &sender, &rtcp);

    return WIRE_OK;
}

static void write_message(void *state, const struct principal *principal, const struct address *to,
                          const struct message *message)
{
    struct rtp *rtp = state;
    if (principal->role == ROLE_SOURCE)
        rtp_outbound_write(&rtp->outbound, principal, to, message);
    else
        rtp_inbound_write(&rtp->inbound, message);
}

static void instruct(void *state, const struct principal *principal, const void *bytes, size_t size)
{
    struct rtp *rtp = state;
    const struct rtp_instruction *instruction = bytes;
    if (size != sizeof *instruction) return;
    if (instruction->kind == RTP_RECEIVE)
        rtp_inbound_configure(&rtp->inbound, principal, &instruction->reception);
    else if (instruction->kind == RTP_PACK)
        rtp->outbound.packing = instruction->packing;
    else
        read_packet(rtp, principal, &instruction->packet.from, instruction->packet.bytes,
                    instruction->packet.size);
}

static double service(void *state, const struct principal *principal)
{
    struct rtp *rtp = state;
    return principal->role == ROLE_SOURCE ? rtp_outbound_service(&rtp->outbound, principal)
                                          : rtp_inbound_service(&rtp->inbound, principal);
}

static void leave(void *state, const struct principal *principal)
{
    struct rtp *rtp = state;
    rtp_inbound_leave(&rtp->inbound, principal);
    rtp_outbound_leave(&rtp->outbound, principal);
}

const struct dialect RTP_DIALECT = {
    .state_bytes = sizeof(struct rtp),
    .release = release,
    .read = read_packet,
    .write = write_message,
    .instruct = instruct,
    .service = service,
    .leave = leave,
};
