#include "stream/sink/network/input_factory.h"

#include "stream/sink.h"

#include <stdlib.h>

struct shared_input *input_factory_create(const struct endpoint *source, size_t state_bytes)
{
    struct shared_input *input = calloc(1, sizeof *input + state_bytes);
    if (!input) return NULL;
    input->add_command =
        (struct mixer_command){.kind = MIXER_ADD_INPUT, .input = input, .endpoint = *source};
    input->end_command = (struct mixer_command){.kind = MIXER_END_INPUT, .input = input};
    atomic_init(&input->meters.route, ROUTE_AS_SENT);
    return input;
}

void input_factory_destroy(struct shared_input *input)
{
    mpsc_queue_free_all(&input->new_cues);
    fifo_free_all(&input->leftover_cues);
    free(input);
}
