/* How the sender packs RTP, and the three ways in which it tells others of that: SDP, SAP, RTSP. */
#include "node/rtp/rtsp_server.h"
#include "node/rtp/sap_port.h"
#include "pd/rtp/sideline.h"
#include "send_object.h"

#include <errno.h>
#include <stdlib.h>

static const double SHORTEST_PACKET_MS = 0.1, LONGEST_PACKET_MS = 100;

struct rtp_sender {
    struct sideline sideline;
    struct rtp_packing packing;
    uint32_t id;

    struct sap_announcer *announcer;
    struct sdp_offer announced; /* its name is empty unless SAP is wanted */
    const t_symbol *announced_interface;

    struct rtsp_server *server;
    int server_port;
    char server_name[SDP_NAME_BYTES];
};

/* Made when first needed. NULL without memory. */
static struct rtp_sender *rtp_of(struct send_object *sender)
{
    if (sender->rtp) return sender->rtp;
    sender->rtp = malloc(sizeof *sender->rtp);
    if (sender->rtp)
        *sender->rtp = (struct rtp_sender){.packing = RTP_DEFAULT_PACKING,
                                           .id = (uint32_t)(node_random_seed() >> 33)};
    return sender->rtp;
}

/* NULL unless the message may be carried out. */
static struct rtp_sender *begin(struct send_object *sender, struct args *args)
{
    if (!args_end(args)) return NULL;
    if (!rtp_of(sender)) args_fail(args, "out of memory");
    return sender->rtp;
}

/* All but the addresses. */
static struct sdp_offer make_offer(const struct send_object *sender, const char *name)
{
    const struct rtp_packing packing = sender->rtp->packing;
    const int ttl = sender->object.binding.ttl;
    struct sdp_offer offer = {.id = sender->rtp->id, .ttl = ttl == OPTION_UNSET ? 1 : ttl};
    text_copy(text_of(name), offer.name, sizeof offer.name);
    if (rtp_format_problem(&sender->format)) return offer;
    offer.payload = rtp_payload_for(&sender->format, packing.type);
    offer.packet_frames =
        rtp_packet_frames(&sender->format, packing.packet_seconds, sender->settings.packet_bytes);
    return offer;
}

static void address_offer(const struct send_object *sender, struct sdp_offer *offer,
                          const struct address *to)
{
    offer->to = *to;
    offer->payload = sap_payload_for(&sender->format, sender->rtp->packing.type, to);
}

/* The first sink that the patch has added for RTP. Those of RTSP clients have a `via`. */
static const char *find_sink(const struct send_object *sender, struct address *address)
{
    struct endpoint sinks[MAX_FAR_ENDS];
    const int count = source_list_sinks(sender->source, sinks);
    for (int i = 0; i < count; i++) {
        *address = sinks[i].address;
        if (address->dialect == DIALECT_RTP && !address_has_via(address)) return NULL;
    }
    return "there is no RTP sink; expected 'protocol rtp' and 'add <host> <port>' first";
}

/* NULL if there can be a stream. */
static const char *obstacle(const struct send_object *sender)
{
    if (sender->object.admission.has_key)
        return "RTP cannot be encrypted, and the object has a key";
    return rtp_format_problem(&sender->format);
}

static void set_packing(struct send_object *sender, struct rtp_packing packing)
{
    sender->rtp->packing = packing;
    object_configure_rtp(&sender->object, &(struct rtp_setting){RTP_PACK, .packing = packing});
}

static void set_packet_time(void *self, struct args *args)
{
    const double ms = args_number(args, "the time", SHORTEST_PACKET_MS, LONGEST_PACKET_MS);
    const struct rtp_sender *rtp = begin(self, args);
    if (rtp) set_packing(self, (struct rtp_packing){ms / 1e3, rtp->packing.type});
}

static void set_payload_type(void *self, struct args *args)
{
    const int type = args_accept(args, "auto") ? RTP_ANY_TYPE : args_payload_type(args);
    const struct rtp_sender *rtp = begin(self, args);
    if (rtp) set_packing(self, (struct rtp_packing){rtp->packing.packet_seconds, type});
}

static void write_sdp(void *self, struct args *args)
{
    struct send_object *sender = self;
    const char *name = args_symbol(args, "the file")->s_name;
    const bool names_sink = args_remain(args);
    struct address to = names_sink ? object_take_endpoint(self, args).address : (struct address){0};
    if (!begin(sender, args)) return;
    object_report(args, NULL, rtp_format_problem(&sender->format));
    if (!names_sink) object_report(args, NULL, find_sink(sender, &to));
    FILE *file = args->has_failed ? NULL : args_open_file(args, self, name, "wb");
    if (!file) return;

    struct sdp_offer offer = make_offer(sender, "aoo_send~");
    address_offer(sender, &offer, &to);
    offer.origin = own_address_towards(&to, object_interface(self));
    struct page page = {0};
    sdp_write(&offer, &page);
    if (fwrite(page.text, 1, page.size, file) != page.size || fflush(file) != 0)
        args_fail(args, "%s: %s", name, strerror(errno));
    sys_fclose(file);
}

static void withdraw(struct rtp_sender *rtp)
{
    sap_announcer_close(rtp->announcer);
    rtp->announcer = NULL;
}

static void announce(void *self, struct args *args)
{
    char name[SDP_NAME_BYTES];
    args_stream_name(args, name, sizeof name);
    struct rtp_sender *rtp = begin(self, args);
    if (rtp && *name) object_report(args, NULL, obstacle(self));
    if (rtp && *name) object_report(args, NULL, find_sink(self, &(struct address){0}));
    if (!rtp || args->has_failed) return;
    withdraw(rtp);
    memcpy(rtp->announced.name, name, sizeof name);
}

/* The announcement follows the sink and the format, and rests while there is no stream. */
static void follow_announcement(struct send_object *sender)
{
    struct rtp_sender *rtp = sender->rtp;
    struct sdp_offer offer = make_offer(sender, rtp->announced.name), *old = &rtp->announced;
    struct address to;
    const bool has_stream = !obstacle(sender) && !find_sink(sender, &to);
    if (has_stream) address_offer(sender, &offer, &to);
    if (!has_stream || !address_equal(&offer.to, &old->to) || offer.ttl != old->ttl ||
        !rtp_payload_equal(&offer.payload, &old->payload) ||
        offer.packet_frames != old->packet_frames ||
        sender->object.binding.interface != rtp->announced_interface)
        withdraw(rtp);
    if (has_stream && !rtp->announcer) {
        const char *interface = object_interface(&sender->object);
        offer.version = old->version + 1;
        offer.origin = own_address_towards(&offer.to, interface);
        *old = offer;
        rtp->announced_interface = sender->object.binding.interface;
        struct problem problem;
        rtp->announcer = sap_announcer_open(&offer, interface, &problem);
        if (!rtp->announcer) post_error(&sender->object.pd, "sap: %s", problem.text);
        if (!rtp->announcer) *old->name = '\0';
        if (sap_is_desktop_group(&offer.to) && strcmp(rtp_payload_name(&offer.payload), "L24") == 0)
            post("aoo_send~: sap: PipeWire plays this stream, but PulseAudio needs 16 bits: "
                 "'format pcm %d 64 %d 2'",
                 offer.payload.channels, offer.payload.rate_hz);
    }
    struct problem failure;
    if (rtp->announcer && !sap_announcer_poll(rtp->announcer, &failure))
        post_error(&sender->object.pd, "sap: %s", failure.text);
}

static bool switch_audio(void *self, const struct address *to, bool is_on)
{
    struct send_object *sender = self;
    const struct endpoint sink = {*to, ANY_ID};
    const char *refusal = is_on ? source_add_sink(sender->source, &sink, true)
                                : source_remove_sink(sender->source, &sink);
    binding_wake(&sender->object.binding);
    return !refusal;
}

static struct rtsp_stage stage_of(struct send_object *sender)
{
    const struct node *node = sender->object.binding.node;
    return (struct rtsp_stage){make_offer(sender, sender->rtp->server_name),
                               node && !obstacle(sender), node ? node_port(node) : 0, switch_audio,
                               sender};
}

static void stop_serving(struct send_object *sender)
{
    const struct rtsp_stage stage = stage_of(sender);
    rtsp_server_close(sender->rtp->server, &stage);
    sender->rtp->server = NULL;
    sender->rtp->server_port = 0;
}

static void serve(void *self, struct args *args)
{
    char name[SDP_NAME_BYTES];
    const int port = args_remain(args) ? args_whole(args, "the port", 1, MAX_PORT) : 0;
    args_stream_name(args, name, sizeof name);
    if (port && !*name) args_reject(args, "the name", "a word for the end of the URL");
    struct rtp_sender *rtp = begin(self, args);
    if (rtp && port) object_report(args, NULL, obstacle(self));
    if (!rtp || args->has_failed) return;

    if (port != rtp->server_port) {
        struct problem problem;
        struct rtsp_server *server = port ? rtsp_server_open(port, &problem) : NULL;
        if (port && !server) {
            args_fail(args, "%s", problem.text);
            return;
        }
        stop_serving(self);
        rtp->server = server;
        rtp->server_port = port;
    }
    text_copy(text_of(name + (*name == '/')), rtp->server_name, sizeof rtp->server_name);
}

void send_object_tend_rtp(void *self, bool is_poll)
{
    struct send_object *sender = self;
    struct object *object = &sender->object;
    struct rtp_sender *rtp = object->hosts.dialect == DIALECT_RTP ? rtp_of(sender) : sender->rtp;
    if (!rtp) return;
    sideline_follow(&rtp->sideline, object);
    if (is_poll && *rtp->announced.name) follow_announcement(sender);
    if (is_poll && rtp->server) {
        const struct rtsp_stage stage = stage_of(sender);
        struct problem problem;
        rtsp_server_poll(rtp->server, &stage, &object->admission, &problem);
        if (*problem.text) post_error(&object->pd, "rtsp: %s", problem.text);
    }
}

void send_object_drop_rtp(struct send_object *sender)
{
    if (!sender->rtp) return;
    stop_serving(sender);
    withdraw(sender->rtp);
    sideline_close(&sender->rtp->sideline);
    free(sender->rtp);
}

const struct method SEND_OBJECT_RTP_METHODS[] = {
    {"packet_time", "<ms>", .run = set_packet_time},
    {"payload_type", "<type> | auto", .run = set_payload_type},
    {"sdp", "<file> [<host> <port>]", write_sdp, .trait = METHOD_KEEPS_TURN},
    {"sap", "[name]", announce, .trait = METHOD_KEEPS_TURN},
    {"rtsp", "[<port> <name>]", .run = serve},
    {0},
};
