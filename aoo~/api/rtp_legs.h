/* The groups and ports by which an RTP stream comes: one leg, or the two of a redundant stream. For
 * control threads, under the object's lock. */
#pragma once

#include "api/rtcp_socket.h"
#include "wire/rtp/sdp.h"

/* Begins as all zeros. */
struct rtp_legs {
    /* Those that are `is_group` were joined for the stream, and not at the host's wish. */
    struct address joined[RTP_MAX_LEGS];

    /* A second leg that has a port of its own; else that is 0. */
    int second_port;
    struct address second_group;
    struct rtcp_port *second;
    struct port_settings second_settings;
};

/* Moves the object to the stream's port, unless that is 0, and joins its groups in place of the
 * former stream's. It fails if the first leg cannot be had; the second's problems are events. */
bool rtp_legs_open(struct rtp_legs *legs, struct binding *binding, const struct sdp *sdp,
                   struct problem *problem);

/* Keeps the second port in line with the binding's port, interface and access filter. */
void rtp_legs_follow(struct rtp_legs *legs, const struct binding *binding);

/* Closes the second port. The binding leaves its groups by itself. */
void rtp_legs_release(struct rtp_legs *legs);
