/* A format as the 2020 draft's patches write it: with no channel count, and with Opus's tuning. */
#pragma once

#include "api/format.h"
#include "pd/format_atoms.h"

#define DRAFT_FORMAT_USAGE                                                                         \
    "pcm [block size] [rate] [2|3|4|8] | "                                                         \
    "opus [block size] [rate] [bit/s|auto|max] [complexity|auto] [auto|music|voice]"

struct format_request args_draft_format(struct args *args);
void output_add_draft_format(struct output *output, const struct format *format);
