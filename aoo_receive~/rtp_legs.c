#include "rtp_legs.h"

#include "pd/rtp/sideline.h"

static void complain_of_second(const struct object *object, const struct problem *problem)
{
    post_error(&object->pd, "%s; the stream plays without its second path", problem->text);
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

bool rtp_legs_open(struct rtp_legs *legs, struct object *object, const struct sdp *sdp,
                   struct problem *problem)
{
    struct binding *binding = &object->binding;
    if (sdp->port &&
        !(sdp->reception.legs[0].group.is_group
              ? binding_move_for_group(binding, sdp->port, problem)
              : binding_move(binding, sdp->port, binding->local_endpoint->id, problem)))
        return false;

    const struct rtp_reception *reception = &sdp->reception;
    const bool is_apart = reception->is_duplicated && sdp->second_port != sdp->port;
    struct address groups[RTP_MAX_LEGS] = {reception->legs[0].group};
    if (reception->is_duplicated && !is_apart) groups[1] = reception->legs[1].group;
    if (!join(legs, binding, &groups[0], problem)) return false;
    struct problem cause;
    if (!join(legs, binding, &groups[1], &cause)) complain_of_second(object, &cause);
    for (int i = 0; i < RTP_MAX_LEGS; i++)
        if (legs->joined[i].is_group && !is_among(groups, &legs->joined[i]))
            binding_leave(binding, &legs->joined[i]);
    memcpy(legs->joined, groups, sizeof groups);

    legs->second_port = is_apart ? sdp->second_port : 0;
    legs->second_group = reception->legs[1].group;
    legs->first_port = -1; /* so that it is opened anew */
    rtp_legs_follow(legs, object);
    return true;
}

void rtp_legs_follow(struct rtp_legs *legs, struct object *object)
{
    const struct binding *binding = &object->binding;
    struct problem problem;
    if (rtcp_port_take_problem(legs->second, &problem)) complain_of_second(object, &problem);
    const int port = binding->node && legs->second_port ? node_port(binding->node) : 0;
    if (port == legs->first_port && binding->interface == legs->interface &&
        object->admission.revision == legs->admission_revision)
        return;
    legs->first_port = port;
    legs->interface = binding->interface;
    legs->admission_revision = object->admission.revision;

    struct rtcp_port *second = NULL;
    if (port && port != legs->second_port) {
        second = rtcp_port_open_leg(port, legs->second_port, legs->second_group.is_group,
                                    binding->local_endpoint, &object->admission, &problem);
        if (!second) complain_of_second(object, &problem);
    }
    if (second)
        rtcp_port_join(second, object_interface(object), &legs->second_group,
                       legs->second_group.is_group);
    rtcp_port_close(legs->second);
    legs->second = second;
}

void rtp_legs_release(struct rtp_legs *legs)
{
    rtcp_port_close(legs->second);
    legs->second = NULL;
}
