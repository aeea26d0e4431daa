#include "api/rtp_sender.h"

#include "api/error.h"
#include "node/rtp/rtsp_server.h"
#include "node/rtp/sap_port.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The system's, unless it is set. */
enum { DEFAULT_MULTICAST_TTL = 1 };

struct rtp_sender {
    struct binding *binding;
    struct source *source;
    const struct format *format;
    const struct source_settings *settings;

    struct rtcp_socket rtcp;
    struct rtp_packing packing;
    uint32_t session_id;

    struct sap_announcer *announcer;
    struct sdp_offer announced; /* its name is empty unless SAP is wanted */
    char announced_interface[INTERFACE_TEXT_BYTES];

    struct rtsp_server *server;
    int server_port;
    char server_name[SDP_NAME_BYTES];
};

struct rtp_sender *rtp_sender_create(struct binding *binding, struct source *source,
                                     const struct format *format,
                                     const struct source_settings *settings)
{
    struct rtp_sender *rtp = malloc(sizeof *rtp);
    if (!rtp) return NULL;
    *rtp = (struct rtp_sender){binding,
                               source,
                               format,
                               settings,
                               .packing = RTP_DEFAULT_PACKING,
                               .session_id = (uint32_t)(node_random_seed() & INT32_MAX)};
    return rtp;
}

struct rtp_packing rtp_sender_packing(const struct rtp_sender *rtp)
{
    return rtp ? rtp->packing : RTP_DEFAULT_PACKING;
}

void rtp_sender_set_packing(struct rtp_sender *rtp, struct rtp_packing packing)
{
    rtp->packing = packing;
    rtp_configure_adapter(rtp->binding, &(struct rtp_setting){RTP_PACK, .packing = packing});
}

/* All but the addresses. */
static struct sdp_offer make_offer(const struct rtp_sender *rtp, const char *name)
{
    const int ttl = rtp->binding->ttl;
    struct sdp_offer offer = {.id = rtp->session_id,
                              .ttl = ttl == AOOT_AUTO ? DEFAULT_MULTICAST_TTL : ttl};
    text_copy(text_of(name), offer.name, sizeof offer.name);
    if (rtp_format_problem(rtp->format)) return offer;
    offer.payload = rtp_payload_for(rtp->format, rtp->packing.type);
    offer.packet_frames =
        rtp_packet_frames(rtp->format, rtp->packing.packet_seconds, rtp->settings->packet_bytes);
    return offer;
}

static void address_offer(const struct rtp_sender *rtp, struct sdp_offer *offer,
                          const struct address *to)
{
    offer->to = *to;
    offer->payload = sap_payload_for(rtp->format, rtp->packing.type, to);
}

/* The first sink that the host has added for RTP. Those of RTSP clients have a `via`. */
static bool find_sink(const struct rtp_sender *rtp, struct address *address)
{
    struct endpoint sinks[MAX_FAR_ENDS];
    const int count = source_list_sinks(rtp->source, sinks);
    for (int i = 0; i < count; i++) {
        *address = sinks[i].address;
        if (address->dialect == DIALECT_RTP && !address_has_via(address)) return true;
    }
    return false;
}

static aoot_result fail_for_no_sink(void)
{
    return error_set(AOOT_ERROR_ENDPOINT, "there is no RTP sink");
}

static bool can_stream(const struct rtp_sender *rtp)
{
    return !rtp->binding->access_filter.has_key && !rtp_format_problem(rtp->format);
}

static aoot_result check_can_stream(const struct rtp_sender *rtp)
{
    const aoot_result result = rtp_check_no_key(rtp->binding);
    return result ? result : error_if(rtp_format_problem(rtp->format), AOOT_ERROR_FORMAT);
}

aoot_result rtp_sender_write_sdp(struct rtp_sender *rtp, const struct address *to, char *text,
                                 size_t capacity)
{
    const aoot_result result = error_if(rtp_format_problem(rtp->format), AOOT_ERROR_FORMAT);
    if (result) return result;
    struct address first;
    if (!to && !find_sink(rtp, &first)) return fail_for_no_sink();

    struct sdp_offer offer = make_offer(rtp, rtp->binding->object_name);
    address_offer(rtp, &offer, to ? to : &first);
    offer.origin = sap_local_address_for(&offer.to, binding_interface(rtp->binding));
    struct text_buffer buffer = {0};
    sdp_write(&offer, &buffer);
    if (buffer.size >= capacity)
        return error_set(AOOT_ERROR_ARGUMENT, "the description needs %d bytes",
                         (int)buffer.size + 1);
    memcpy(text, buffer.text, buffer.size);
    text[buffer.size] = '\0';
    return AOOT_OK;
}

static void withdraw(struct rtp_sender *rtp)
{
    sap_announcer_close(rtp->announcer);
    rtp->announcer = NULL;
}

aoot_result rtp_sender_announce(struct rtp_sender *rtp, const char *name)
{
    const aoot_result result = *name ? check_can_stream(rtp) : AOOT_OK;
    if (result) return result;
    if (*name && !find_sink(rtp, &(struct address){0})) return fail_for_no_sink();
    withdraw(rtp);
    text_copy(text_of(name), rtp->announced.name, sizeof rtp->announced.name);
    return AOOT_OK;
}

static void hint_at_16_bits(const struct rtp_sender *rtp, const struct sdp_offer *offer)
{
    if (!sap_is_desktop_group(&offer->to) || strcmp(rtp_payload_name(&offer->payload), "L24") != 0)
        return;
    char text[PROBLEM_BYTES];
    (void)snprintf(text, sizeof text,
                   "sap: PipeWire plays this stream, but PulseAudio needs 16 bits: "
                   "'format pcm %d 64 %d 2'",
                   offer->payload.channels, offer->payload.rate_hz);
    api_events_push(rtp->binding->events,
                    api_event_create(&(struct event_draft){AOOT_EVENT_HINT, .text = text}));
}

static void begin_announcing(struct rtp_sender *rtp, struct sdp_offer offer)
{
    const char *interface = binding_interface(rtp->binding);
    offer.version = rtp->announced.version + 1;
    offer.origin = sap_local_address_for(&offer.to, interface);
    rtp->announced = offer;
    memcpy(rtp->announced_interface, rtp->binding->interface, sizeof rtp->announced_interface);

    struct problem problem;
    rtp->announcer = sap_announcer_open(&offer, interface, &problem);
    if (!rtp->announcer) {
        api_events_push_problem(rtp->binding->events, "sap: %s", problem.text);
        *rtp->announced.name = '\0';
    }
    hint_at_16_bits(rtp, &offer);
}

static bool is_announced(const struct rtp_sender *rtp, const struct sdp_offer *offer)
{
    const struct sdp_offer *old = &rtp->announced;
    return address_equal(&offer->to, &old->to) && offer->ttl == old->ttl &&
           rtp_payload_equal(&offer->payload, &old->payload) &&
           offer->packet_frames == old->packet_frames &&
           strcmp(rtp->binding->interface, rtp->announced_interface) == 0;
}

/* The announcement follows the sink and the format, and pauses while there is no stream. */
static void poll_announcement(struct rtp_sender *rtp)
{
    struct sdp_offer offer = make_offer(rtp, rtp->announced.name);
    struct address to;
    const bool has_stream = can_stream(rtp) && find_sink(rtp, &to);
    if (has_stream) address_offer(rtp, &offer, &to);
    if (!has_stream || !is_announced(rtp, &offer)) withdraw(rtp);
    if (has_stream && !rtp->announcer) begin_announcing(rtp, offer);

    struct problem problem;
    if (rtp->announcer && !sap_announcer_poll(rtp->announcer, &problem))
        api_events_push_problem(rtp->binding->events, "sap: %s", problem.text);
}

static bool switch_audio(void *self, const struct address *to, bool is_on)
{
    struct rtp_sender *rtp = self;
    const struct endpoint sink = {*to, ANY_ID};
    const char *refusal =
        is_on ? source_add_sink(rtp->source, &sink, true) : source_remove_sink(rtp->source, &sink);
    binding_wake(rtp->binding);
    return !refusal;
}

static struct rtsp_served_stream served_stream(struct rtp_sender *rtp)
{
    const int port = binding_port(rtp->binding);
    return (struct rtsp_served_stream){make_offer(rtp, rtp->server_name), port && can_stream(rtp),
                                       port, switch_audio, rtp};
}

static void stop_serving(struct rtp_sender *rtp)
{
    const struct rtsp_served_stream stream = served_stream(rtp);
    rtsp_server_close(rtp->server, &stream);
    rtp->server = NULL;
    rtp->server_port = 0;
}

aoot_result rtp_sender_serve(struct rtp_sender *rtp, int port, const char *name)
{
    const aoot_result result = port ? check_can_stream(rtp) : AOOT_OK;
    if (result) return result;
    if (port != rtp->server_port) {
        struct problem problem;
        struct rtsp_server *server = port ? rtsp_server_open(port, &problem) : NULL;
        if (port && !server) return error_set(AOOT_ERROR_NETWORK, "%s", problem.text);
        stop_serving(rtp);
        rtp->server = server;
        rtp->server_port = port;
    }
    text_copy(text_of(name + (*name == '/')), rtp->server_name, sizeof rtp->server_name);
    return AOOT_OK;
}

void rtp_sender_follow(struct rtp_sender *rtp)
{
    rtcp_socket_follow(&rtp->rtcp, rtp->binding);
}

void rtp_sender_poll(struct rtp_sender *rtp)
{
    rtp_sender_follow(rtp);
    if (*rtp->announced.name) poll_announcement(rtp);
    if (!rtp->server) return;

    const struct rtsp_served_stream stream = served_stream(rtp);
    struct problem problem;
    rtsp_server_poll(rtp->server, &stream, &rtp->binding->access_filter, &problem);
    if (*problem.text) api_events_push_problem(rtp->binding->events, "rtsp: %s", problem.text);
}

void rtp_sender_destroy(struct rtp_sender *rtp)
{
    if (!rtp) return;
    stop_serving(rtp);
    withdraw(rtp);
    rtcp_socket_close(&rtp->rtcp);
    free(rtp);
}
