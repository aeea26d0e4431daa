#include "node/rtp/rtcp_port.h"

#include "base/bucket.h"
#include "dialect/rtp/rtp.h"
#include "node/multicast_groups.h"
#include "node/problem.h"

#include <stdlib.h>

/* Each packet is copied into a command for another thread, so a flood must be limited. A leg may
 * bring 8000 a second, at AES67's shortest packet time of 125 us. */
static const double REPORTS_PER_SECOND = 1000, LEG_PACKETS_PER_SECOND = 20000;

struct rtcp_port {
    struct packet_hook hook;
    struct node *node, *audio_node;
    struct local_endpoint *local_endpoint;
    struct access_filter access_filter;
    bool is_leg;
    struct bucket packets;
    int group_count;
    struct address groups[MAX_MULTICAST_GROUPS];
};

/* It always returns false, since several objects may share the two ports and each needs the
 * packet. */
static bool pass_on(struct packet_hook *hook, struct packet *packet, struct instant now,
                    struct outbox *outbox)
{
    (void)outbox;
    struct rtcp_port *port = (struct rtcp_port *)hook;
    const bool is_wanted =
        rtcp_recognises(packet->bytes, packet->size) ||
        (port->is_leg && rtp_packet_parse(packet->bytes, packet->size, &(struct rtp_packet){0}));
    const double limit = port->is_leg ? LEG_PACKETS_PER_SECOND : REPORTS_PER_SECOND;
    if (!is_wanted || packet->size > MAX_PACKET_BYTES ||
        !access_filter_admits(&port->access_filter, &packet->address) ||
        !bucket_take(&port->packets, now.seconds, limit, limit))
        return false;
    struct rtp_setting setting = {RTP_TAKE_PACKET, .packet = {packet->address, packet->size, {0}}};
    memcpy(setting.packet.bytes, packet->bytes, packet->size);
    gateway_configure_adapter(port->local_endpoint, DIALECT_RTP, &setting, sizeof setting);
    node_wake(port->audio_node);
    return false;
}

static struct rtcp_port *open_beside(int port, int other_port, bool is_leg, bool is_for_groups,
                                     struct local_endpoint *local_endpoint,
                                     const struct access_filter *access_filter,
                                     struct problem *problem)
{
    struct rtcp_port *self = malloc(sizeof *self);
    if (!self) {
        problem_set(problem, "out of memory");
        return NULL;
    }
    *self = (struct rtcp_port){{.intercept = pass_on},
                               .local_endpoint = local_endpoint,
                               .access_filter = *access_filter,
                               .is_leg = is_leg};
    self->audio_node = node_open_for_groups(port, problem);
    if (self->audio_node)
        self->node = (is_for_groups ? node_open_for_groups : node_open)(other_port, problem);
    if (!self->node) {
        rtcp_port_close(self);
        return NULL;
    }
    node_attach_hook(self->node, &self->hook);
    return self;
}

struct rtcp_port *rtcp_port_open(int port, bool is_for_groups,
                                 struct local_endpoint *local_endpoint,
                                 const struct access_filter *access_filter, struct problem *problem)
{
    return open_beside(port, port + 1, false, is_for_groups, local_endpoint, access_filter,
                       problem);
}

struct rtcp_port *rtcp_port_open_leg(int port, int leg_port, bool is_for_groups,
                                     struct local_endpoint *local_endpoint,
                                     const struct access_filter *access_filter,
                                     struct problem *problem)
{
    return open_beside(port, leg_port, true, is_for_groups, local_endpoint, access_filter, problem);
}

void rtcp_port_close(struct rtcp_port *port)
{
    if (!port) return;
    if (port->node) node_detach_hook(port->node, &port->hook);
    for (int i = 0; i < port->group_count; i++) node_leave(port->node, &port->groups[i]);
    node_close(port->node);
    node_close(port->audio_node);
    free(port);
}

bool rtcp_port_take_problem(struct rtcp_port *port, struct problem *problem)
{
    return port && node_take_problem(port->node, problem);
}

/* What fails here has failed for the audio too, and has been reported. */
void rtcp_port_join(struct rtcp_port *port, const char *interface, const struct address *groups,
                    int count)
{
    struct problem ignored;
    if (interface) node_set_interface(port->node, interface, &ignored);
    for (int i = 0; i < count && port->group_count < MAX_MULTICAST_GROUPS; i++)
        if (node_join(port->node, &groups[i], &ignored))
            port->groups[port->group_count++] = groups[i];
}
