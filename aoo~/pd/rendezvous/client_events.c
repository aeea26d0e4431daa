#include "pd/rendezvous/client_events.h"

#include "pd/data_atoms.h"

struct output *output_about_peer(const char *selector, const aoot_endpoint *peer)
{
    struct output *output = output_about(selector, peer);
    output_add_address(output, peer);
    return output;
}

void client_events_report_failure(struct client_object *self, const char *action, const char *cause,
                                  const char *sentence)
{
    struct output *output = output_create("failure", 0);
    output_add_word(output, action);
    output_add_word(output, cause);
    output_add_word(output, sentence);
    rendezvous_object_answer(&self->base, output);
}

static void report_message(struct client_object *self, const aoot_event *event)
{
    const double arrival_seconds = event->values[0], due_seconds = event->values[1];
    const bool is_held = due_seconds != 0 && self->schedule;
    const double added_ms = is_held ? self->delay_ms : 0;
    const double wait_ms = 1e3 * (due_seconds - client_object_seconds(self)) + added_ms;
    if (is_held && wait_ms < 0 && self->discard_late) return;

    struct output *output = output_create("msg", event->data.size);
    output_add_number(output,
                      due_seconds != 0 ? 1e3 * (due_seconds - arrival_seconds) + added_ms : 0);
    output_add_word(output, event->endpoint.group);
    output_add_word(output, event->endpoint.user);
    output_add_data(output, &event->data);
    if (!is_held || wait_ms <= 0) {
        rendezvous_object_answer(&self->base, output);
        return;
    }
    const bool was_overflowing = self->is_overflowing;
    self->is_overflowing = !rendezvous_object_schedule(&self->base, output, wait_ms);
    if (self->is_overflowing && !was_overflowing)
        post_error(&self->base.pd, "dropping messages: too many wait for their time; do the system "
                                   "clocks of the peers agree?");
}

static struct output *with_values(struct output *output, const aoot_event *event)
{
    for (int i = 0; i < event->value_count; i++) output_add_number(output, event->values[i]);
    return output;
}

static struct output *group_output(const char *selector, const aoot_event *event, bool is_done)
{
    struct output *output = output_create(selector, 0);
    output_add_word(output, event->name);
    output_add_number(output, is_done);
    return with_values(output, event);
}

static struct output *translate(const aoot_event *event)
{
    const aoot_endpoint *peer = &event->endpoint;
    switch (event->type) {
    case AOOT_EVENT_GROUP_JOINED: return group_output("group_join", event, true);
    case AOOT_EVENT_GROUP_NOT_JOINED: return group_output("group_join", event, false);
    case AOOT_EVENT_GROUP_LEFT: return group_output("group_leave", event, true);
    case AOOT_EVENT_GROUP_NOT_LEFT: return group_output("group_leave", event, false);
    case AOOT_EVENT_PEER_HANDSHAKE: return output_about("peer_handshake", peer);
    case AOOT_EVENT_PEER_TIMEOUT: return output_about("peer_timeout", peer);
    case AOOT_EVENT_PEER_JOIN: return output_about_peer("peer_join", peer);
    case AOOT_EVENT_PEER_LEAVE: return output_about_peer("peer_leave", peer);
    case AOOT_EVENT_PEER_PING: return with_values(output_about_peer("peer_ping", peer), event);
    default: return NULL;
    }
}

static void report(struct client_object *self, const aoot_event *event)
{
    if (event->type == AOOT_EVENT_PROBLEM) {
        post_error(&self->base.pd, "%s", event->text);
        if (*event->action)
            client_events_report_failure(self, event->action, event->name, event->text);
    } else if (event->type == AOOT_EVENT_CONNECTED || event->type == AOOT_EVENT_DISCONNECTED) {
        self->is_connected = event->type == AOOT_EVENT_CONNECTED;
        rendezvous_object_answer_number(&self->base, self->is_connected);
    } else if (event->type == AOOT_EVENT_PEER_MESSAGE) {
        report_message(self, event);
    } else {
        rendezvous_object_answer(&self->base, translate(event));
    }
}

bool client_events_report_next(void *self, size_t *bytes)
{
    const aoot_event *event = aoot_take_event(((struct client_object *)self)->api);
    if (!event) return false;
    report(self, event);
    *bytes += event->data.size;
    aoot_event_free(event);
    return true;
}
