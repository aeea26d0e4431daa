/* Typed data as a patch writes it: a type, then one number for each byte or element. */
#pragma once

#include "pd/args.h"
#include "pd/output.h"

/* Reads all remaining arguments. Returns the memory that the data views, for the caller to
 * free, also after a mistake. */
void *args_data(struct args *args, size_t most_bytes, aoot_data *data);

/* Takes up to one atom more than the data has bytes, and none if it has none. */
void output_add_data(struct output *output, const aoot_data *data);
