#include "stream/sink/multipath.h"

#include <stdlib.h>

/* A source that has not checked for so long has one path again, or none that works. */
static const double CHECKED_SECONDS = 3;

static const double NAME_LEFT_SECONDS = 1; /* four checks */

static void post_alias(struct path *path, int leg)
{
    struct mixer_command *command = path->track ? malloc(sizeof *command) : NULL;
    if (!command) return;
    *command = (struct mixer_command){
        .kind = MIXER_TRACK_MOVED, .track = path->track, .is_alias = true, .alias_index = leg};
    if (path->legs && path->legs->all[leg].is_used)
        command->endpoint = (struct endpoint){path->legs->all[leg].address, path->endpoint.id};
    desk_lend(path->desk, command);
}

static unsigned used_legs(const struct path *path)
{
    unsigned used = 0;
    for (int i = 0; path->legs && i < MAX_SINK_PATHS; i++)
        if (path->legs->all[i].is_used) used |= 1U << i;
    return used;
}

/* An address that the source has left may become another's, and must not share its gain. */
static void renew_aliases(struct path *path, unsigned used_before)
{
    const unsigned changed = used_before ^ used_legs(path);
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (changed >> i & 1) post_alias(path, i);
}

static void begin(struct path *path)
{
    struct desk *desk = path->desk;
    if (!budget_take(&desk->budget, sizeof *path->legs)) return;
    path->legs = calloc(1, sizeof *path->legs);
    if (!path->legs) {
        budget_give_back(&desk->budget, sizeof *path->legs);
        return;
    }
    path->legs->name = &path->endpoint;
    path->legs->named_at = desk->now.seconds;
    path->legs->next = desk->multipath_sources;
    desk->multipath_sources = path->legs;

    /* A stream that plays already has come by this one. */
    if (path->track)
        receive_legs_hear(path->legs, &path->endpoint.address, &(struct message){0},
                          desk->now.seconds);
}

void multipath_end(struct path *path)
{
    if (!path->legs) return;
    const unsigned used = used_legs(path);
    struct receive_legs **place = &path->desk->multipath_sources;
    while (*place != path->legs) place = &(*place)->next;
    *place = path->legs->next;
    budget_give_back(&path->desk->budget, sizeof *path->legs);
    free(path->legs);
    path->legs = NULL;
    renew_aliases(path, used);
}

void multipath_hand_over(struct path *from, struct path *to)
{
    if (!from->legs) return;
    multipath_end(to);
    to->legs = from->legs;
    to->legs->name = &to->endpoint;
    from->legs = NULL;
    multipath_name_track(to);
}

void multipath_name_track(struct path *path)
{
    renew_aliases(path, 0);
}

void multipath_hear(struct path *path, const struct endpoint *from, const struct message *message)
{
    if (!path->legs && message->kind == MESSAGE_CHECK) begin(path);
    struct receive_legs *legs = path->legs;
    if (!legs) return;
    const double now = path->desk->now.seconds;
    if (receive_legs_hear(legs, &from->address, message, now))
        post_alias(path, (int)(legs->latest - legs->all));
    if (receive_legs_include(legs, &path->endpoint.address)) legs->named_at = now;
}

void multipath_reply(struct path *path, const struct endpoint *from, struct message *message)
{
    const struct endpoint back = {receive_legs_way_back(&from->address), from->id};
    desk_reply(path->desk, path->legs ? &back : &path->endpoint, message);
}

bool multipath_take_check(struct path *path, const struct endpoint *from,
                          const struct message *message)
{
    if (!path->legs) return false;
    const double now = path->desk->now.seconds;
    const unsigned used = used_legs(path);
    struct check_message answer = message->check;
    answer.paths = receive_legs_take_check(path->legs, &message->check, now);
    renew_aliases(path, used);
    multipath_reply(path, from, &(struct message){.kind = MESSAGE_CHECKED, .check = answer});
    if (message->check.path != 0) return false;
    if (!path->track) path->endpoint = *from;
    return path->track && now > path->legs->named_at + NAME_LEFT_SECONDS;
}

void multipath_expire(struct path *path)
{
    const unsigned used = used_legs(path);
    if (path->legs) receive_legs_expire(path->legs, path->desk->now.seconds);
    renew_aliases(path, used);
}

bool multipath_covers(const struct path *path, const struct address *from)
{
    return path->legs && (path->desk->now.seconds < path->legs->checked_at + CHECKED_SECONDS ||
                          receive_legs_include(path->legs, from));
}

bool multipath_take_audio(struct path *path, const struct message *message, double position,
                          double arrived)
{
    struct receive_legs *legs = path->legs;
    if (!legs) return true;
    if (legs->latest && !isnan(position))
        leg_queues_note(&legs->queues, (int)(legs->latest - legs->all), position,
                        arrived - position,
                        path->keeper.is_timed ? path->keeper.clock.card.slope : 1);
    return receive_legs_take_audio(legs, message, arrived);
}
