/* Allocates and frees the mixer's inputs, which the audio thread cannot do. For the network thread.
 */
#pragma once

#include "stream/sink/shared/shared_input.h"

/* `state_bytes` is the size of its `audio_state`. NULL without memory. */
struct shared_input *input_factory_create(const struct endpoint *source, size_t state_bytes);

/* Once its `end_command` has come back. */
void input_factory_destroy(struct shared_input *input);
