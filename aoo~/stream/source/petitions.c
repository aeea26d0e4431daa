#include "stream/source/petitions.h"

#include "stream/source/send_legs.h"

#include <stdlib.h>

static const double REMEMBERED_SECONDS = 3;

struct petition {
    struct endpoint sink;
    int32_t token;
    double heard_at;
    bool is_decided, accepted;
};

void petitions_release(struct petitions *petitions)
{
    free(petitions->list);
}

static struct petition *find(struct petitions *petitions, const struct endpoint *sink,
                             int32_t token)
{
    for (int i = 0; i < petitions->count; i++)
        if (petitions->list[i].token == token && endpoint_equal(&petitions->list[i].sink, sink))
            return &petitions->list[i];
    return NULL;
}

static struct petition *make_room(struct petitions *petitions, double now)
{
    if (!petitions->list) petitions->list = calloc(MAX_PETITIONS, sizeof *petitions->list);
    if (!petitions->list) return NULL;
    for (int i = 0; i < petitions->count; i++)
        if (now - petitions->list[i].heard_at > REMEMBERED_SECONDS) return &petitions->list[i];
    return petitions->count < MAX_PETITIONS ? &petitions->list[petitions->count++] : NULL;
}

static void send_verdict(struct station *station, const struct endpoint *sink, int32_t token,
                         bool accepted)
{
    const struct invitation_message verdict = {.token = token, .accepted = accepted};
    struct message message = {.kind = MESSAGE_VERDICT, .invitation = verdict};
    struct target *target = targets_find(&station->targets, sink);
    if (target)
        send_legs_send(station, target, sink, &message);
    else
        station_send(station, sink, &message);
}

void petitions_take(struct petitions *petitions, struct station *station,
                    const struct endpoint *from, const struct message *message)
{
    const struct invitation_message *invitation = &message->invitation;
    struct petition *petition = find(petitions, from, invitation->token);
    if (petition) {
        if (petition->is_decided) send_verdict(station, from, petition->token, petition->accepted);
        return;
    }
    petition = make_room(petitions, station->now.seconds);
    if (!petition) return;
    *petition = (struct petition){
        .sink = *from, .token = invitation->token, .heard_at = station->now.seconds};
    struct event *event = message->kind == MESSAGE_INVITE
                              ? event_create(EVENT_INVITE, from, &invitation->metadata)
                              : event_create(EVENT_UNINVITE, from, NULL);
    if (event) event->token = invitation->token;
    event_post(&station->events, event);
}

void petitions_decide(struct petitions *petitions, struct station *station,
                      const struct endpoint *sink, int32_t token, bool accepted)
{
    struct petition *petition = find(petitions, sink, token);
    if (petition) {
        petition->is_decided = true;
        petition->accepted = accepted;
    }
    send_verdict(station, sink, token, accepted);
}
