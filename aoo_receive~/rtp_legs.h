/* The groups and ports by which an RTP stream comes: one leg, or the two of a redundant stream. */
#pragma once

#include "node/rtp/rtcp_port.h"
#include "pd/object.h"
#include "wire/rtp/sdp.h"

/* Begins as all zeros. */
struct rtp_legs {
    struct address joined[RTP_MAX_LEGS]; /* for the stream and not by `join`, if it `is_group` */

    /* A second leg that has a port of its own; else that is 0. */
    int second_port;
    struct address second_group;
    struct rtcp_port *second;

    /* What that was opened for. */
    int first_port;
    unsigned admission_revision;
    const t_symbol *interface;
};

/* Moves the object to the stream's port, unless that is 0, and joins its groups in place of the
 * former stream's. It fails if the first leg cannot be had; about the second it only complains. */
bool rtp_legs_open(struct rtp_legs *legs, struct object *object, const struct sdp *sdp,
                   struct problem *problem);

/* Keeps the second port in line with the object's port, interface and admission. */
void rtp_legs_follow(struct rtp_legs *legs, struct object *object);

/* Closes the second port. The object leaves its groups by itself. */
void rtp_legs_release(struct rtp_legs *legs);
