/* What both objects need for RTP: the port for RTCP, and a way to their adapter. */
#pragma once

#include "dialect/rtp/rtp.h"
#include "node/rtp/rtcp_port.h"
#include "pd/object.h"

/* Begins as all zeros, which is closed. */
struct sideline {
    struct rtcp_port *rtcp;

    /* What that was opened for. */
    int port;
    unsigned admission_revision;
    const t_symbol *interface;
    struct address groups[MAX_JOINED_GROUPS];
    int group_count;
};

/* Opens it, or brings it in line with the object's port, groups and admission. */
void sideline_follow(struct sideline *sideline, struct object *object);
void sideline_close(struct sideline *sideline);

void object_configure_rtp(struct object *object, const struct rtp_setting *setting);

/* Its `interface`, or NULL. */
const char *object_interface(const struct object *object);

/* Reads a payload type. */
int args_payload_type(struct args *args);

/* Reads an encoding, a rate, channels and perhaps a type. Opus needs only its name. */
struct rtp_payload args_payload(struct args *args);

/* Reads the rest as the name of a stream. */
void args_stream_name(struct args *args, char *name, size_t capacity);

/* Opens a file that the patch names, beside the patch unless the path is absolute. NULL on failure,
 * which is reported. */
FILE *args_open_file(struct args *args, const struct object *object, const char *name,
                     const char *mode);
