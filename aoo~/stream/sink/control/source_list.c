#include "stream/sink/control/source_list.h"

/* Where the list points to this input; or its end, if the input is not in it. */
static struct shared_input **place_of(struct source_list *list, const struct shared_input *input)
{
    struct shared_input **place = &list->first;
    while (*place && *place != input) place = &(*place)->next_listed;
    return place;
}

void source_list_set(struct source_list *list, struct shared_input *input,
                     const struct endpoint *endpoint)
{
    input->listed_endpoint = *endpoint;
    *place_of(list, input) = input;
}

void source_list_remove(struct source_list *list, struct shared_input *input)
{
    *place_of(list, input) = input->next_listed;
}

bool source_list_has(const struct source_list *list, const struct shared_input *input)
{
    const struct shared_input *listed = list->first;
    while (listed && listed != input) listed = listed->next_listed;
    return listed;
}

static bool is_ending(const struct shared_input *input)
{
    return atomic_load_explicit(&input->meters.is_ending, memory_order_relaxed);
}

struct shared_input *source_list_find(const struct source_list *list, const struct endpoint *source)
{
    for (struct shared_input *input = list->first; input; input = input->next_listed)
        if (!is_ending(input) && endpoint_equal(&input->listed_endpoint, source)) return input;
    return NULL;
}

int source_list_copy(const struct source_list *list, struct endpoint sources[MAX_FAR_ENDS])
{
    int count = 0;
    for (const struct shared_input *input = list->first; input; input = input->next_listed)
        if (!is_ending(input) && count < MAX_FAR_ENDS) sources[count++] = input->listed_endpoint;
    return count;
}
