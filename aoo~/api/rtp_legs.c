#include "api/rtp_legs.h"

#include <string.h>

static void report_second(const struct binding *binding, const struct problem *problem)
{
    api_events_push_problem(binding->events, "%s; the stream plays without its second path",
                            problem->text);
}

static bool is_among(const struct address groups[RTP_MAX_LEGS], const struct address *group)
{
    return address_equal(&groups[0], group) || address_equal(&groups[1], group);
}

/* Clears the group unless it is ours to leave later. */
static bool join(const struct rtp_legs *legs, struct binding *binding, struct address *group,
                 struct problem *problem)
{
    if (!group->is_group || is_among(legs->joined, group)) return true;
    const int group_count = binding->group_count;
    const bool is_joined = binding_join(binding, group, problem);
    if (binding->group_count == group_count) *group = (struct address){0};
    return is_joined;
}

/* The old port is closed last, so that a group which both have is not left for a moment. */
static void reopen_second(struct rtp_legs *legs, const struct binding *binding)
{
    const int port = binding_port(binding);
    struct rtcp_port *second = NULL;
    if (port && legs->second_port && port != legs->second_port) {
        struct problem problem;
        second = rtcp_port_open_leg(port, legs->second_port, legs->second_group.is_group,
                                    binding->local_endpoint, &binding->access_filter, &problem);
        if (!second) report_second(binding, &problem);
    }
    if (second)
        rtcp_port_join(second, binding_interface(binding), &legs->second_group,
                       legs->second_group.is_group);
    rtcp_port_close(legs->second);
    legs->second = second;
    legs->second_settings = port_settings_of(binding);
}

bool rtp_legs_open(struct rtp_legs *legs, struct binding *binding, const struct sdp *sdp,
                   struct problem *problem)
{
    const struct rtp_reception *reception = &sdp->reception;
    if (sdp->port &&
        !(reception->legs[0].group.is_group
              ? binding_move_for_group(binding, sdp->port, problem)
              : binding_move(binding, sdp->port, binding->local_endpoint->id, problem)))
        return false;

    const bool is_apart = reception->is_duplicated && sdp->second_port != sdp->port;
    struct address groups[RTP_MAX_LEGS] = {reception->legs[0].group};
    if (reception->is_duplicated && !is_apart) groups[1] = reception->legs[1].group;
    if (!join(legs, binding, &groups[0], problem)) return false;
    struct problem cause;
    if (!join(legs, binding, &groups[1], &cause)) report_second(binding, &cause);

    for (int i = 0; i < RTP_MAX_LEGS; i++)
        if (legs->joined[i].is_group && !is_among(groups, &legs->joined[i]))
            binding_leave(binding, &legs->joined[i]);
    memcpy(legs->joined, groups, sizeof groups);

    legs->second_port = is_apart ? sdp->second_port : 0;
    legs->second_group = reception->legs[1].group;
    reopen_second(legs, binding);
    return true;
}

void rtp_legs_follow(struct rtp_legs *legs, const struct binding *binding)
{
    struct problem problem;
    if (rtcp_port_take_problem(legs->second, &problem)) report_second(binding, &problem);
    if (!port_settings_match(&legs->second_settings, binding)) reopen_second(legs, binding);
}

void rtp_legs_release(struct rtp_legs *legs)
{
    rtcp_port_close(legs->second);
    legs->second = NULL;
}
