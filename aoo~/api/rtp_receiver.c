#include "api/rtp_receiver.h"

#include "api/error.h"
#include "api/format.h"
#include "api/rtp_legs.h"
#include "node/rtp/rtsp_player.h"
#include "node/rtp/sap_port.h"
#include "peers/rtp/stream_name.h"

#include <stdlib.h>
#include <string.h>

/* Half of the system's free ports are even, so all tries fail once in 65536. */
enum { EVEN_PORT_TRIES = 16 };

struct rtp_receiver {
    struct binding *binding;
    struct rtcp_socket rtcp;
    bool is_receiving;
    struct rtp_legs legs;

    struct sap_listener *listener;
    struct sap_directory directory;
    bool reports_sap;
    char wanted_name[SDP_NAME_BYTES];  /* as the host has said it; or empty */
    char matched_name[SDP_NAME_BYTES]; /* as it is announced; empty until then */

    struct rtsp_player *player;
};

struct rtp_receiver *rtp_receiver_create(struct binding *binding)
{
    struct rtp_receiver *rtp = calloc(1, sizeof *rtp);
    if (rtp) rtp->binding = binding;
    return rtp;
}

static void stop_following(struct rtp_receiver *rtp)
{
    rtsp_player_close(rtp->player);
    rtp->player = NULL;
    *rtp->wanted_name = *rtp->matched_name = '\0';
}

/* Port 0 leaves the sink where it is. */
static bool receive(struct rtp_receiver *rtp, const struct sdp *sdp, struct problem *problem)
{
    if (!rtp_legs_open(&rtp->legs, rtp->binding, sdp, problem)) return false;
    rtp->is_receiving = sdp->reception.payload_count > 0;
    rtp_configure_adapter(rtp->binding,
                          &(struct rtp_setting){RTP_RECEIVE, .reception = sdp->reception});
    return true;
}

static void receive_nothing(struct rtp_receiver *rtp)
{
    receive(rtp, &(struct sdp){0}, &(struct problem){""});
}

static bool receive_on_its_port(struct rtp_receiver *rtp, const struct sdp *sdp,
                                struct problem *problem)
{
    if (sdp->port == 0)
        return problem_set(problem, "it gives no port, as for a stream that 'rtsp' opens");
    return receive(rtp, sdp, problem);
}

static aoot_result payload_of(const aoot_format *format, int type, struct rtp_payload *payload)
{
    const int channels = format->channels;
    if (format->codec == AOOT_CODEC_OPUS) {
        *payload = rtp_opus_payload(type, channels ? channels : RTP_OPUS_CHANNELS);
        if (payload->channels >= 1 && payload->channels <= RTP_OPUS_CHANNELS) return AOOT_OK;
        return error_set(AOOT_ERROR_FORMAT, "Opus in RTP has 1 or 2 channels");
    }
    const int bytes = format->sample_bytes;
    if (format->codec != AOOT_CODEC_PCM || (bytes != 2 && bytes != 3))
        return error_set(AOOT_ERROR_FORMAT, "RTP carries Opus, or PCM with 2 or 3 bytes a sample");
    *payload = (struct rtp_payload){type, bytes == 2 ? PCM_INT16 : PCM_INT24, format->rate_hz,
                                    channels, CODEC_PCM};
    if (error_check_range(format->rate_hz, "the rate", MIN_RATE_HZ, MAX_RATE_HZ) ||
        error_check_range(channels, "the channel count", 1, RTP_MAX_CHANNELS))
        return AOOT_ERROR_FORMAT;
    return AOOT_OK;
}

aoot_result rtp_receiver_take_format(struct rtp_receiver *rtp, const aoot_format *format,
                                     int payload_type)
{
    struct sdp sdp = {.reception.payload_count = format != NULL};
    if (format) {
        aoot_result result = rtp_check_payload_type(payload_type);
        if (!result) result = payload_of(format, payload_type, sdp.reception.payloads);
        if (!result) result = rtp_check_no_key(rtp->binding);
        if (result) return result;
    } else {
        rtp->reports_sap = false;
    }
    stop_following(rtp);
    receive(rtp, &sdp, &(struct problem){""});
    return AOOT_OK;
}

aoot_result rtp_receiver_take_sdp(struct rtp_receiver *rtp, const void *text, size_t size)
{
    const aoot_result result = rtp_check_no_key(rtp->binding);
    if (result) return result;
    if (size > MAX_SDP_BYTES)
        return error_set(AOOT_ERROR_ARGUMENT, "it is too long for an SDP file");
    struct sdp sdp = {0};
    if (!sdp_read(text, size, &sdp)) return error_set(AOOT_ERROR_FORMAT, "%s", sdp.problem);

    struct problem problem;
    if (!receive_on_its_port(rtp, &sdp, &problem))
        return error_set(sdp.port ? AOOT_ERROR_NETWORK : AOOT_ERROR_FORMAT, "%s", problem.text);
    stop_following(rtp);
    return AOOT_OK;
}

static void report_entry(const struct rtp_receiver *rtp, const struct sap_entry *entry,
                         bool is_there)
{
    const struct sdp *sdp = &entry->sdp;
    const struct address *group = &sdp->reception.legs[0].group;
    struct event_draft draft = {is_there ? AOOT_EVENT_SAP_FOUND : AOOT_EVENT_SAP_LOST,
                                .name = sdp->name};
    draft.endpoint.address = group->is_group ? *group : entry->from;
    draft.endpoint.address.port = (uint16_t)sdp->port;
    if (entry->is_playable) {
        const struct format format = rtp_format_of(sdp->reception.payloads, 0);
        draft.format = format_to_public(&format);
    }
    api_events_push(rtp->binding->events, api_event_create(&draft));
}

static void play_entry(struct rtp_receiver *rtp, const struct sap_entry *entry)
{
    struct problem problem;
    memcpy(rtp->matched_name, entry->sdp.name, SDP_NAME_BYTES);
    if (!entry->is_playable || !receive_on_its_port(rtp, &entry->sdp, &problem))
        api_events_push_problem(rtp->binding->events, "sap: %s: %s", entry->sdp.name,
                                entry->is_playable ? problem.text : entry->sdp.problem);
}

/* An exact match wins. Among names that only read the same in Pd, the first to be heard is kept. */
static void play_if_wanted(struct rtp_receiver *rtp, const struct sap_entry *entry)
{
    const char *name = entry->sdp.name, *wanted = rtp->wanted_name, *matched = rtp->matched_name;
    if (!*wanted || !stream_name_reads_as(name, wanted)) return;
    if (strcmp(name, wanted) == 0 || strcmp(name, matched) == 0 || !*matched)
        play_entry(rtp, entry);
    else if (strcmp(matched, wanted) != 0)
        api_events_push_problem(
            rtp->binding->events,
            "sap: Pd reads both '%s' and '%s' as '%s', and the first is played; "
            "for the other, put a backslash before each space in its name",
            matched, name, wanted);
}

static void take_directory_change(void *self, const struct sap_entry *entry, bool is_there)
{
    struct rtp_receiver *rtp = self;
    if (rtp->reports_sap) report_entry(rtp, entry, is_there);
    if (is_there) play_if_wanted(rtp, entry);
}

static aoot_result start_listening(struct rtp_receiver *rtp)
{
    const aoot_result result = rtp_check_no_key(rtp->binding);
    if (result || rtp->listener) return result;
    struct problem problem;
    rtp->directory = (struct sap_directory){.on_change = take_directory_change, .owner = rtp};
    rtp->listener = sap_listener_open(binding_interface(rtp->binding), &problem);
    return error_unless(rtp->listener != NULL, AOOT_ERROR_NETWORK, &problem);
}

static void stop_listening(struct rtp_receiver *rtp)
{
    sap_listener_close(rtp->listener);
    sap_directory_release(&rtp->directory);
    rtp->listener = NULL;
}

aoot_result rtp_receiver_discover_sap(struct rtp_receiver *rtp)
{
    const aoot_result result = start_listening(rtp);
    if (result) return result;
    rtp->reports_sap = true;
    for (int i = 0; i < rtp->directory.count; i++)
        report_entry(rtp, rtp->directory.entries[i], true);
    return AOOT_OK;
}

aoot_result rtp_receiver_follow_sap(struct rtp_receiver *rtp, const char *name)
{
    const aoot_result result = start_listening(rtp);
    if (result) return result;
    stop_following(rtp);
    text_copy(text_of(name), rtp->wanted_name, sizeof rtp->wanted_name);

    const struct sap_directory *directory = &rtp->directory;
    const struct sap_entry *exact = sap_directory_find(directory, rtp->wanted_name);
    if (exact) play_entry(rtp, exact);
    for (int i = 0; !exact && i < directory->count; i++)
        play_if_wanted(rtp, sap_directory_find(directory, directory->entries[i]->sdp.name));
    if (!*rtp->matched_name) receive_nothing(rtp);
    return AOOT_OK;
}

/* Some servers insist on an even one. */
static bool take_free_port(struct binding *binding, struct problem *problem)
{
    for (int tries = 1;; tries++) {
        struct node *node = node_open(0, problem);
        if (!node) return false;
        const bool will_do = node_port(node) % 2 == 0 || tries == EVEN_PORT_TRIES;
        const bool has_moved =
            will_do && binding_move(binding, node_port(node), binding->local_endpoint->id, problem);
        node_close(node);
        if (will_do) return has_moved;
    }
}

aoot_result rtp_receiver_follow_rtsp(struct rtp_receiver *rtp, const char *url)
{
    aoot_result result =
        error_if(rtsp_parse_url(text_of(url), &(struct rtsp_url){0}), AOOT_ERROR_ARGUMENT);
    if (!result) result = rtp_check_no_key(rtp->binding);
    if (result) return result;

    struct problem problem;
    if (!rtp->binding->node && !take_free_port(rtp->binding, &problem))
        return error_set(AOOT_ERROR_NETWORK, "%s", problem.text);
    stop_following(rtp);
    receive_nothing(rtp);
    rtp->player = rtsp_player_open(url, &problem);
    return error_unless(rtp->player != NULL, AOOT_ERROR_MEMORY, &problem);
}

static void poll_player(struct rtp_receiver *rtp)
{
    const int port = binding_port(rtp->binding);
    if (!port || rtp->binding->access_filter.has_key) {
        stop_following(rtp);
        return;
    }
    struct problem problem = {""};
    const struct sdp *sdp = rtsp_player_poll(rtp->player, port, &problem);
    if (sdp) receive(rtp, sdp, &problem);
    if (*problem.text) api_events_push_problem(rtp->binding->events, "rtsp: %s", problem.text);
}

void rtp_receiver_follow(struct rtp_receiver *rtp)
{
    if (!rtp->reports_sap && !*rtp->wanted_name) stop_listening(rtp);
    rtp_legs_follow(&rtp->legs, rtp->binding);
    if (rtp->is_receiving)
        rtcp_socket_follow(&rtp->rtcp, rtp->binding);
    else
        rtcp_socket_close(&rtp->rtcp);
}

void rtp_receiver_poll(struct rtp_receiver *rtp)
{
    if (rtp->player) poll_player(rtp);
    if (rtp->listener)
        sap_listener_poll(rtp->listener, &rtp->binding->access_filter, &rtp->directory);
    rtp_receiver_follow(rtp);
}

void rtp_receiver_destroy(struct rtp_receiver *rtp)
{
    if (!rtp) return;
    stop_following(rtp);
    stop_listening(rtp);
    rtcp_socket_close(&rtp->rtcp);
    rtp_legs_release(&rtp->legs);
    free(rtp);
}
