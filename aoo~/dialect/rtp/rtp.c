#include "dialect/rtp/rtp.h"

#include "dialect/rtp/inbound.h"
#include "dialect/rtp/outbound.h"

/* A sink uses only `inbound`, and a source only `outbound`. */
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

static enum wire_result read_packet(void *state, const struct adapter_context *context,
                                    const struct address *from, const uint8_t *bytes, size_t size)
{
    struct rtp *rtp = state;
    struct address sender = *from;
    sender.dialect = DIALECT_RTP;
    if (!rtcp_recognises(bytes, size))
        return rtp_inbound_read(&rtp->inbound, context, &sender, bytes, size);

    struct rtcp rtcp;
    if (!rtcp_parse(bytes, size, &rtcp)) return WIRE_MALFORMED;
    rtp_inbound_take_rtcp(&rtp->inbound, context, &sender, &rtcp);
    rtp_outbound_take_rtcp(&rtp->outbound, context, &sender, &rtcp);

    return WIRE_OK;
}

static void write_message(void *state, const struct adapter_context *context,
                          const struct address *to, const struct message *message)
{
    struct rtp *rtp = state;
    if (context->role == ROLE_SOURCE)
        rtp_outbound_write(&rtp->outbound, context, to, message);
    else
        rtp_inbound_write(&rtp->inbound, message);
}

static void configure(void *state, const struct adapter_context *context, const void *bytes,
                      size_t size)
{
    struct rtp *rtp = state;
    const struct rtp_setting *setting = bytes;
    if (size != sizeof *setting) return;
    if (setting->kind == RTP_RECEIVE)
        rtp_inbound_configure(&rtp->inbound, context, &setting->reception);
    else if (setting->kind == RTP_PACK)
        rtp_outbound_configure(&rtp->outbound, setting->packing);
    else
        read_packet(rtp, context, &setting->packet.from, setting->packet.bytes,
                    setting->packet.size);
}

static double service(void *state, const struct adapter_context *context)
{
    struct rtp *rtp = state;
    return context->role == ROLE_SOURCE ? rtp_outbound_service(&rtp->outbound, context)
                                        : rtp_inbound_service(&rtp->inbound, context);
}

static void leave(void *state, const struct adapter_context *context)
{
    struct rtp *rtp = state;
    rtp_inbound_leave(&rtp->inbound, context);
    rtp_outbound_leave(&rtp->outbound, context);
}

const struct dialect RTP_DIALECT = {
    .state_bytes = sizeof(struct rtp),
    .release = release,
    .read = read_packet,
    .write = write_message,
    .configure = configure,
    .service = service,
    .leave = leave,
};
