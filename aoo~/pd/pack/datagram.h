/* A datagram as Pd's [netsend -b] and [netreceive -b] have it: a list of bytes. */
#pragma once

#include "pd/output.h"

enum { MAX_DATAGRAM_BYTES = UINT16_MAX };

/* Begins as all zeros. */
struct datagram_reader {
    bool has_reported;
};

/* False for any other list. Only the first of those is reported, since they come by the hundred. */
bool datagram_read(struct datagram_reader *reader, const t_object *owner, int count,
                   const t_atom *atoms, uint8_t bytes[MAX_DATAGRAM_BYTES]);

struct output *datagram_output(const uint8_t *bytes, size_t size);
