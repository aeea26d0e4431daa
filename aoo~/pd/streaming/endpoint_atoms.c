#include "pd/streaming/endpoint_atoms.h"

/* Of two names in one message, the second is looked up when the first is known. */
static void resolve(struct args *args, struct stream_object *object, t_symbol *host)
{
    if (args->has_failed || args->must_wait) return;
    const bool refresh = args->method->trait == METHOD_MAKES_CONTACT && !args->was_held;
    const bool would_overtake = !args->was_held && held_messages_await(&object->held, host);
    const aoot_result result =
        would_overtake ? AOOT_PENDING : aoot_resolve(object->api, host->s_name, refresh);
    if (!args_check(args, result) || result == AOOT_OK) return;
    args->must_wait = true;
    args->awaited_host = host;
}

static int32_t take_id(struct args *args, const struct stream_object *object)
{
    const int protocol = args->was_held ? object->held_protocol : object->protocol;
    if (protocol == AOOT_PROTOCOL_RTP && !args_remain(args)) return AOOT_ANY_ID;
    if (object->is_source && args_accept(args, "*")) return AOOT_ANY_ID;
    return args_whole(args, "the id", 0, MAX_ID);
}

aoot_endpoint args_endpoint(struct args *args, struct stream_object *object)
{
    t_symbol *first = args_symbol(args, "the host");
    aoot_endpoint endpoint = {0};
    if (args_peek_word(args)) {
        endpoint.group = first->s_name;
        endpoint.user = args_symbol(args, "the user")->s_name;
    } else {
        endpoint.host = first->s_name;
        endpoint.port = args_whole(args, "the port", 1, MAX_PORT);
    }
    endpoint.id = take_id(args, object);
    if (endpoint.host) resolve(args, object, first);
    return endpoint;
}

aoot_endpoint args_path(struct args *args, struct stream_object *object)
{
    t_symbol *host = args_symbol(args, "the path's host");
    const int port = args_whole(args, "the path's port", 1, MAX_PORT);
    resolve(args, object, host);
    return (aoot_endpoint){.host = host->s_name, .port = port};
}

struct list_answer {
    struct signal_object *object;
    const char *selector;
};

static void answer_one(void *user, const aoot_event *event)
{
    const struct list_answer *answer = user;
    signal_object_answer(answer->object, output_about(answer->selector, &event->endpoint));
}

void endpoints_answer(struct stream_object *object, const char *selector)
{
    if (aoot_list(object->api, NULL, answer_one, &(struct list_answer){&object->base, selector}))
        post_error(&object->base.pd, "%s", aoot_error_message());
}
