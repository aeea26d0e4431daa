/* A format as a patch writes it: the codec, then channels, block size, rate and one more. */
#pragma once

#include "pd/args.h"
#include "pd/output.h"

/* By their AOOT_ numbers, and then NULL. */
extern const char *const CODEC_NAMES[], *const OPUS_SIGNAL_NAMES[];

aoot_format args_format(struct args *args);
void output_add_format(struct output *output, const aoot_format *format);
