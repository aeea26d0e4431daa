/* [aoo_send~]: a source in a Pd object. */
#pragma once

#include "pd/streaming/shared_methods.h"

struct send_object {
    struct stream_object stream;
    t_float left_scalar;  /* Pd's, for the left inlet while no signal is connected */
    int offered_channels; /* of a multichannel input, which may be past the limit */
};

extern const struct method SEND_OBJECT_METHODS[], SEND_OBJECT_RTP_METHODS[];

/* The methods `format`, `codec_set` and `codec_get`. */
void send_object_set_format(void *self, struct args *args);
void send_object_set_codec(void *self, struct args *args);
void send_object_get_codec(void *self, struct args *args);
