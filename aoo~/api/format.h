/* Formats as a host gives and gets them, and the defaults for what it leaves open. */
#pragma once

#include "aoo_tilde.h"
#include "stream/source.h"

/* A format whose channels and rate may be 0, for "those of the input". It is resolved again
 * whenever the input changes. */
struct format_request {
    struct format format;
};

struct format_request format_request_default(enum codec codec);

/* The result has yet to pass format_problem(). */
struct format format_request_resolve(const struct format_request *request, int channels,
                                     int rate_hz);

/* Gives the source a format that has passed format_problem(), in place of `*current`. If only the
 * tuning differs, the stream goes on. */
void format_apply(struct source *source, struct format *current, const struct format *format);

aoot_result format_request_from_public(const aoot_format *given, struct format_request *request);
aoot_format format_to_public(const struct format *format);
