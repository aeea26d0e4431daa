/* The arguments and outputs of the methods for RTP. */
#pragma once

#include "pd/streaming/stream_object.h"

#include <stdio.h>

int args_payload_type(struct args *args);

/* Reads an encoding, a rate and channels. Opus needs only its name. */
aoot_format args_rtp_format(struct args *args);

/* The same three; `other 0 0` for a stream that cannot be played. */
void output_add_rtp_format(struct output *output, const aoot_format *format);

/* Opens a file that the patch names, beside the patch unless the path is absolute. NULL on failure,
 * which is reported. */
FILE *args_open_file(struct args *args, const struct stream_object *object, const char *name,
                     const char *mode);
