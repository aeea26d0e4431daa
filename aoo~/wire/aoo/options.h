/* Reads and writes the blob at the end of a `format` message, for parse.c and write.c: the codec's
 * options, and then our own additions (the tail), which the 2020 draft ignores. Stateless; any
 * thread. */
#pragma once

#include "wire/bytes.h"
#include "wire/message.h"

/* The codec must have been filled in. Returns false if the blob is cut short. */
bool aoo_options_parse(const uint8_t *blob, size_t size, struct format_message *message);

void aoo_options_write(struct byte_writer *blob, const struct format_message *message);
