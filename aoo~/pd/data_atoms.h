/* A content as a patch writes it: a type, then one number for each byte or element. */
#pragma once

#include "base/typed_data.h"
#include "pd/args.h"
#include "pd/output.h"

/* Reads all remaining arguments. Returns the memory that the content views, for the caller to
 * free, also after a mistake. */
void *args_data(struct args *args, size_t most_bytes, struct typed_data *content);

/* Takes up to one atom more than the content has bytes, and none if it has none. */
void output_add_data(struct output *output, const struct typed_data *content);
