/* A format as a patch writes it: the codec, then channels, block size, rate and one more. */
#pragma once

#include "codec/format.h"
#include "pd/args.h"
#include "pd/output.h"

extern const char *const OPUS_CONTENT_NAMES[]; /* by enum opus_content, and then NULL */

/* A format in which channels and rate may be 0, for "those of the signal". */
struct format_wish {
    struct format format;
};

struct format_wish format_wish_default(enum codec codec);

/* The result has yet to pass format_problem(). */
struct format format_wish_resolve(const struct format_wish *wish, int channels, int rate_hz);

struct format_wish args_format(struct args *args);
void output_add_format(struct output *output, const struct format *format);
