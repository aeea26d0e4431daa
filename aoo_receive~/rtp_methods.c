/* The four ways in which the receiver learns of an RTP stream: by hand, SDP, SAP and RTSP. Each
 * takes the place of the one before. */
#include "node/problem.h"
#include "node/rtp/rtsp_player.h"
#include "node/rtp/sap_port.h"
#include "pd/rtp/sideline.h"
#include "peers/rtp/stream_name.h"
#include "receive_object.h"
#include "rtp_legs.h"

#include <errno.h>
#include <stdlib.h>

enum { EVEN_PORT_TRIES = 16 };

struct rtp_receiver {
    struct sideline sideline;
    bool is_receiving;
    struct rtp_legs legs;

    struct sap_listener *listener;
    struct sap_directory directory;
    bool lists;
    char picked[SDP_NAME_BYTES];  /* as the patch has said it */
    char matched[SDP_NAME_BYTES]; /* as it is announced; empty until then */

    struct rtsp_player *caller;
};

/* NULL unless the message may be carried out. */
static struct rtp_receiver *begin(struct receive_object *receiver, struct args *args, bool starts)
{
    if (args_end(args) && starts && receiver->object.admission.has_key)
        args_fail(args, "RTP cannot be encrypted, and the object has a key");
    if (args->has_failed) return NULL;
    if (!receiver->rtp) receiver->rtp = calloc(1, sizeof *receiver->rtp);
    if (!receiver->rtp) args_fail(args, "out of memory");
    return receiver->rtp;
}

static void stop_following(struct rtp_receiver *rtp)
{
    rtsp_player_close(rtp->caller);
    rtp->caller = NULL;
    *rtp->picked = *rtp->matched = '\0';
}

/* Port 0 leaves the object where it is. */
static bool tune(struct receive_object *receiver, const struct sdp *sdp, struct problem *problem)
{
    if (!rtp_legs_open(&receiver->rtp->legs, &receiver->object, sdp, problem)) return false;
    receiver->rtp->is_receiving = sdp->reception.payload_count > 0;
    object_configure_rtp(&receiver->object,
                         &(struct rtp_setting){RTP_RECEIVE, .reception = sdp->reception});
    return true;
}

static void take_no_stream(struct receive_object *receiver)
{
    tune(receiver, &(struct sdp){0}, &(struct problem){""});
}

static bool tune_to(struct receive_object *receiver, const struct sdp *sdp, struct problem *problem)
{
    if (sdp->port == 0)
        return problem_set(problem, "it gives no port, as for a stream that 'rtsp' opens");
    return tune(receiver, sdp, problem);
}

static void set_by_hand(void *self, struct args *args)
{
    struct rtp_reception reception = {.payload_count = !args_accept(args, "off")};
    if (reception.payload_count > 0) reception.payloads[0] = args_payload(args);
    struct rtp_receiver *rtp = begin(self, args, reception.payload_count > 0);
    if (!rtp) return;
    stop_following(rtp);
    if (reception.payload_count == 0) rtp->lists = false;
    tune(self, &(struct sdp){.reception = reception}, &(struct problem){""});
}

static bool read_description(FILE *file, struct sdp *sdp, struct problem *problem)
{
    char *bytes = malloc(MAX_SDP_BYTES + 1);
    const size_t size = bytes ? fread(bytes, 1, MAX_SDP_BYTES + 1, file) : 0;
    const char *cause = !bytes || ferror(file)       ? strerror(errno)
                        : size > MAX_SDP_BYTES       ? "it is too long for an SDP file"
                        : sdp_read(bytes, size, sdp) ? NULL
                                                     : sdp->problem;
    if (cause) problem_set(problem, "%s", cause);
    free(bytes);
    return !cause;
}

static void read_sdp(void *self, struct args *args)
{
    const char *name = args_symbol(args, "the file")->s_name;
    struct rtp_receiver *rtp = begin(self, args, true);
    FILE *file = rtp ? args_open_file(args, self, name, "rb") : NULL;
    if (!file) return;
    struct sdp sdp = {0};
    struct problem problem;
    if (read_description(file, &sdp, &problem) && tune_to(self, &sdp, &problem))
        stop_following(rtp);
    else
        args_fail(args, "%s: %s", name, problem.text);
    sys_fclose(file);
}

static struct output *listing_of(const struct sap_entry *entry, bool is_there)
{
    const struct sdp *sdp = &entry->sdp;
    struct output *output = output_create(is_there ? "sap" : "sap_gone", 0);
    output_add_word(output, sdp->name);
    if (!is_there) return output;

    struct address address =
        sdp->reception.legs[0].group.is_group ? sdp->reception.legs[0].group : entry->from;
    address.port = (uint16_t)sdp->port;
    output_add_address(output, &address);
    const struct rtp_payload *payload = sdp->reception.payloads;
    output_add_word(output, entry->is_playable ? rtp_payload_name(payload) : "other");
    output_add_number(output, entry->is_playable ? payload->rate_hz : 0);
    output_add_number(output, entry->is_playable ? payload->channels : 0);
    return output;
}

static void play_entry(struct receive_object *receiver, const struct sap_entry *entry)
{
    struct problem problem;
    memcpy(receiver->rtp->matched, entry->sdp.name, SDP_NAME_BYTES);
    if (!entry->is_playable || !tune_to(receiver, &entry->sdp, &problem))
        post_error(&receiver->object.pd, "sap: %s: %s", entry->sdp.name,
                   entry->is_playable ? problem.text : entry->sdp.problem);
}

/* The very name counts first. Of those that only read the same in Pd, the first keeps its place. */
static void consider(struct receive_object *receiver, const struct sap_entry *entry)
{
    const struct rtp_receiver *rtp = receiver->rtp;
    const char *name = entry->sdp.name;
    if (!*rtp->picked || !stream_name_reads_as(name, rtp->picked)) return;
    if (strcmp(name, rtp->picked) == 0 || strcmp(name, rtp->matched) == 0 || !*rtp->matched)
        play_entry(receiver, entry);
    else if (strcmp(rtp->matched, rtp->picked) != 0)
        post_error(&receiver->object.pd,
                   "sap: Pd reads both '%s' and '%s' as '%s', and the first is played; for the "
                   "other, put a backslash before each space in its name",
                   rtp->matched, name, rtp->picked);
}

static void tell_of(void *self, const struct sap_entry *entry, bool is_there)
{
    struct receive_object *receiver = self;
    if (receiver->rtp->lists)
        outlet_schedule(&receiver->object.outlet, listing_of(entry, is_there),
                        &(struct endpoint){0}, 0);
    if (is_there) consider(receiver, entry);
}

/* Like begin(). */
static struct rtp_receiver *begin_listening(struct receive_object *receiver, struct args *args)
{
    struct rtp_receiver *rtp = begin(receiver, args, true);
    if (!rtp || rtp->listener) return rtp;
    struct problem problem;
    rtp->directory = (struct sap_directory){.tell = tell_of, .owner = receiver};
    rtp->listener = sap_listener_open(object_interface(&receiver->object), &problem);
    if (!rtp->listener) args_fail(args, "%s", problem.text);
    return rtp->listener ? rtp : NULL;
}

static void list_announced(void *self, struct args *args)
{
    struct rtp_receiver *rtp = begin_listening(self, args);
    if (!rtp) return;
    rtp->lists = true;
    for (int i = 0; i < rtp->directory.count; i++)
        object_answer(self, listing_of(rtp->directory.entries[i], true));
}

static void pick_announced(void *self, struct args *args)
{
    char name[SDP_NAME_BYTES];
    args_stream_name(args, name, sizeof name);
    if (!*name) args_reject(args, "the name", "one that 'sap_list' shows");
    struct rtp_receiver *rtp = begin_listening(self, args);
    if (!rtp) return;
    stop_following(rtp);
    memcpy(rtp->picked, name, sizeof name);
    const struct sap_entry *entry = sap_directory_find(&rtp->directory, name);
    if (entry) play_entry(self, entry);
    for (int i = 0; !entry && i < rtp->directory.count; i++)
        consider(self, sap_directory_find(&rtp->directory, rtp->directory.entries[i]->sdp.name));
    if (!*rtp->matched) take_no_stream(self);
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

static void open_url(void *self, struct args *args)
{
    struct binding *binding = &((struct object *)self)->binding;
    const t_symbol *url = args_symbol(args, "the URL");
    if (args_end(args))
        object_report(args, NULL, rtsp_parse_url(text_of(url->s_name), &(struct rtsp_url){0}));
    struct rtp_receiver *rtp = begin(self, args, true);
    if (!rtp) return;
    struct problem problem;
    if (binding->node || take_free_port(binding, &problem)) {
        stop_following(rtp);
        take_no_stream(self);
        rtp->caller = rtsp_player_open(url->s_name, &problem);
        if (rtp->caller) return;
    }
    args_fail(args, "%s", problem.text);
}

static void follow_caller(struct receive_object *receiver)
{
    struct rtp_receiver *rtp = receiver->rtp;
    const struct object *object = &receiver->object;
    struct problem problem = {""};
    if (!object->binding.node || object->admission.has_key) {
        stop_following(rtp);
    } else {
        const struct sdp *sdp =
            rtsp_player_poll(rtp->caller, node_port(object->binding.node), &problem);
        if (sdp) tune(receiver, sdp, &problem);
    }
    if (*problem.text) post_error(&object->pd, "rtsp: %s", problem.text);
}

static void stop_listening(struct rtp_receiver *rtp)
{
    sap_listener_close(rtp->listener);
    sap_directory_release(&rtp->directory);
    rtp->listener = NULL;
}

void receive_object_tend_rtp(void *self, bool is_poll)
{
    struct receive_object *receiver = self;
    struct rtp_receiver *rtp = receiver->rtp;
    if (!rtp) return;
    if (is_poll && rtp->caller) follow_caller(receiver);
    if (!rtp->lists && !*rtp->picked) stop_listening(rtp);
    if (is_poll && rtp->listener)
        sap_listener_poll(rtp->listener, &receiver->object.admission, &rtp->directory);
    rtp_legs_follow(&rtp->legs, &receiver->object);
    if (rtp->is_receiving)
        sideline_follow(&rtp->sideline, &receiver->object);
    else
        sideline_close(&rtp->sideline);
}

void receive_object_drop_rtp(struct receive_object *receiver)
{
    if (!receiver->rtp) return;
    stop_following(receiver->rtp);
    stop_listening(receiver->rtp);
    sideline_close(&receiver->rtp->sideline);
    rtp_legs_release(&receiver->rtp->legs);
    free(receiver->rtp);
}

const struct method RECEIVE_OBJECT_RTP_METHODS[] = {
    {"rtp", "L16|L24|opus <rate> <channels> [payload type] | opus | off", .run = set_by_hand},
    {"sdp", "<file>", .run = read_sdp},
    {"sap_list", "", .run = list_announced},
    {"sap", "<name>", .run = pick_announced},
    {"rtsp", "<URL>", .run = open_url},
    {0},
};
