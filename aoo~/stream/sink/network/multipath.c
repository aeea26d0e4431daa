#include "stream/sink/network/multipath.h"

#include <stdlib.h>

/* A source that has sent no path check for this long has one path again, or none that works. */
static const double CHECKED_SECONDS = 3;

/* The source has given up the address that names it when that has been none of its paths for this
 * long, which is four of its checks. */
static const double NAME_LEFT_SECONDS = 1;

static void post_alias(struct session_state *state, struct sink_context *context, int path)
{
    if (!state->input) return;
    struct mixer_command command = {
        .kind = MIXER_CLEAR_ALIAS, .input = state->input, .alias_index = path};
    if (state->paths && state->paths->all[path].is_used) {
        command.kind = MIXER_SET_ALIAS;
        command.endpoint = (struct endpoint){state->paths->all[path].address, state->endpoint.id};
    }
    sink_context_post_copy(context, command);
}

static unsigned used_paths(const struct session_state *state)
{
    unsigned used = 0;
    for (int i = 0; state->paths && i < MAX_SINK_PATHS; i++)
        if (state->paths->all[i].is_used) used |= 1U << i;
    return used;
}

/* An address that the source has left may become another's, and must not share its gain. */
static void renew_aliases(struct session_state *state, struct sink_context *context,
                          unsigned used_before)
{
    const unsigned changed = used_before ^ used_paths(state);
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (changed >> i & 1) post_alias(state, context, i);
}

static void begin(struct session_state *state, struct sink_context *context)
{
    if (!memory_budget_take(&context->budget, sizeof *state->paths)) return;
    state->paths = calloc(1, sizeof *state->paths);
    if (!state->paths) {
        memory_budget_give_back(&context->budget, sizeof *state->paths);
        return;
    }
    state->paths->name = &state->endpoint;
    state->paths->named_at = context->now.seconds;
    state->paths->next = context->multipath_sources;
    context->multipath_sources = state->paths;

    /* A stream that is already playing has come by the address that names the source. */
    if (state->input)
        receive_paths_note_message(state->paths, &state->endpoint.address, &(struct message){0},
                                   context->now.seconds);
}

void multipath_end(struct session_state *state, struct sink_context *context)
{
    if (!state->paths) return;
    const unsigned used = used_paths(state);
    struct receive_paths **place = &context->multipath_sources;
    while (*place != state->paths) place = &(*place)->next;
    *place = state->paths->next;
    memory_budget_give_back(&context->budget, sizeof *state->paths);
    free(state->paths);
    state->paths = NULL;
    renew_aliases(state, context, used);
}

void multipath_hand_over(struct session_state *from, struct sink_context *context,
                         struct session_state *to)
{
    if (!from->paths) return;
    multipath_end(to, context);
    to->paths = from->paths;
    to->paths->name = &to->endpoint;
    from->paths = NULL;
    multipath_post_aliases(to, context);
}

void multipath_post_aliases(struct session_state *state, struct sink_context *context)
{
    renew_aliases(state, context, 0);
}

void multipath_note_message(struct session_state *state, struct sink_context *context,
                            const struct endpoint *from, const struct message *message)
{
    if (!state->paths && message->kind == MESSAGE_CHECK) begin(state, context);
    struct receive_paths *paths = state->paths;
    if (!paths) return;
    const double now = context->now.seconds;
    if (receive_paths_note_message(paths, &from->address, message, now))
        post_alias(state, context, (int)(paths->latest - paths->all));
    if (receive_paths_include(paths, &state->endpoint.address)) paths->named_at = now;
}

void multipath_reply(struct session_state *state, struct sink_context *context,
                     const struct endpoint *from, struct message *message)
{
    const struct endpoint back = {receive_paths_reply_address(&from->address), from->id};
    sink_context_reply(context, state->paths ? &back : &state->endpoint, message);
}

bool multipath_take_check(struct session_state *state, struct sink_context *context,
                          const struct endpoint *from, const struct message *message)
{
    if (!state->paths) return false;
    const double now = context->now.seconds;
    const unsigned used = used_paths(state);
    struct check_message answer = message->check;
    answer.paths = receive_paths_take_check(state->paths, &message->check, now);
    renew_aliases(state, context, used);
    multipath_reply(state, context, from,
                    &(struct message){.kind = MESSAGE_CHECKED, .check = answer});
    if (message->check.path != 0) return false;
    if (!state->input) state->endpoint = *from;
    return state->input && now > state->paths->named_at + NAME_LEFT_SECONDS;
}

void multipath_expire(struct session_state *state, struct sink_context *context)
{
    const unsigned used = used_paths(state);
    if (state->paths) receive_paths_expire(state->paths, context->now.seconds);
    renew_aliases(state, context, used);
}

bool multipath_covers(const struct session_state *state, const struct sink_context *context,
                      const struct address *from)
{
    return state->paths && (context->now.seconds < state->paths->checked_at + CHECKED_SECONDS ||
                            receive_paths_include(state->paths, from));
}

bool multipath_take_audio(struct session_state *state, const struct message *message,
                          double position, double arrived)
{
    struct receive_paths *paths = state->paths;
    if (!paths) return true;
    if (paths->latest && !isnan(position))
        path_delays_note(&paths->delays, (int)(paths->latest - paths->all), position,
                         arrived - position,
                         state->playout.is_timed ? state->playout.clock.card.slope : 1);
    return receive_paths_take_audio(paths, message, arrived);
}
