/* The sources that the host has been told of, in the order in which they came. It is kept from the
 * audio thread's reports. For the control thread. */
#pragma once

#include "base/bounds.h"
#include "stream/sink/shared/shared_input.h"

/* Begins as all zeros. */
struct source_list {
    struct shared_input *first;
};

/* Lists the input under this endpoint, in place of the one that it had. */
void source_list_set(struct source_list *list, struct shared_input *input,
                     const struct endpoint *endpoint);
void source_list_remove(struct source_list *list, struct shared_input *input);
bool source_list_has(const struct source_list *list, const struct shared_input *input);

/* These two leave out a source that has gone and only fades out. The first may return NULL; the
 * second returns the count. */
struct shared_input *source_list_find(const struct source_list *list,
                                      const struct endpoint *source);
int source_list_copy(const struct source_list *list, struct endpoint sources[MAX_FAR_ENDS]);
