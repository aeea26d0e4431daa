#include "stream/sink/multipath.h"

#include <stdlib.h>

/* A source that has not checked for so long has one path again, or none that works. */
static const double CHECKED_SECONDS = 3;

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
    struct receive_legs **place = &path->desk->multipath_sources;
    while (*place != path->legs) place = &(*place)->next;
    *place = path->legs->next;
    budget_give_back(&path->desk->budget, sizeof *path->legs);
    free(path->legs);
    path->legs = NULL;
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

static void post_alias(struct path *path, const struct receive_leg *leg)
{
    struct notice *notice = path->track ? malloc(sizeof *notice) : NULL;
    if (!notice) return;
    *notice = (struct notice){.kind = NOTICE_TRACK_MOVED,
                              .track = path->track,
                              .endpoint = {leg->address, path->endpoint.id},
                              .is_alias = true,
                              .alias_index = (int)(leg - path->legs->all)};
    desk_lend(path->desk, notice);
}

void multipath_name_track(struct path *path)
{
    for (int i = 0; path->legs && i < MAX_SINK_PATHS; i++)
        if (path->legs->all[i].is_used) post_alias(path, &path->legs->all[i]);
}

void multipath_hear(struct path *path, const struct endpoint *from, const struct message *message)
{
    if (!path->legs && message->kind == MESSAGE_CHECK) begin(path);
    if (path->legs &&
        receive_legs_hear(path->legs, &from->address, message, path->desk->now.seconds))
        post_alias(path, path->legs->latest);
}

void multipath_take_check(struct path *path, const struct endpoint *from,
                          const struct message *message)
{
    if (!path->legs) return;
    struct check_message answer = message->check;
    answer.paths = receive_legs_take_check(path->legs, &message->check, path->desk->now.seconds);
    if (!path->track && message->check.path == 0) path->endpoint = *from;
    desk_reply(path->desk, from, &(struct message){.kind = MESSAGE_CHECKED, .check = answer});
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
