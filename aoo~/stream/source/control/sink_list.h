/* The list of a source's sinks: the functions of stream/source.h that add, remove and change them,
 * and the answers to invitations. The control thread keeps the list, so that the host gets its
 * answers at once, and sends the network thread a command for each change. */
#pragma once

#include "stream/source/control/source_state.h"

/* Acts on an event from the network thread. Returns whether the host is to get that event too. */
bool sink_list_handle_event(struct source *source, const struct event *event);
