#include "pd/streaming/held_messages.h"

#include "pd/post_error.h"

#include <stdlib.h>
#include <string.h>

/* 16 for each of the 256 sinks that a source can have. */
enum { MAX_HELD_MESSAGES = 4096 };

/* It exists for as long as a message waits for it. */
struct awaited_host {
    struct awaited_host *next;
    const t_symbol *name;
    int message_count;
    bool is_found;
};

static struct awaited_host *find_host(const struct held_messages *held, const t_symbol *name)
{
    struct awaited_host *host = held->hosts;
    while (host && host->name != name) host = host->next;
    return host;
}

bool held_messages_await(const struct held_messages *held, const t_symbol *host)
{
    return find_host(held, host) != NULL;
}

static struct awaited_host *await_host(struct held_messages *held, const t_symbol *name)
{
    struct awaited_host **place = &held->hosts;
    while (*place && (*place)->name != name) place = &(*place)->next;
    if (!*place) *place = calloc(1, sizeof **place);
    if (!*place) return NULL;
    (*place)->name = name;
    (*place)->message_count++;
    return *place;
}

static void release_host(struct held_messages *held, struct awaited_host *host)
{
    if (--host->message_count > 0) return;
    struct awaited_host **place = &held->hosts;
    while (*place != host) place = &(*place)->next;
    *place = host->next;
    free(host);
}

const char *held_messages_add(struct held_messages *held, const t_symbol *host, int protocol,
                              t_symbol *selector, int count, const t_atom *atoms)
{
    if (held->count == MAX_HELD_MESSAGES) return "too many messages wait for name lookups";
    const size_t atom_bytes = (size_t)count * sizeof *atoms;
    struct held_message *message = malloc(sizeof *message + atom_bytes);
    struct awaited_host *awaited = message && host ? await_host(held, host) : NULL;
    if (!message || (host && !awaited)) {
        free(message);
        return "out of memory";
    }
    *message = (struct held_message){NULL, awaited, protocol, selector, count};
    if (count > 0) memcpy(message->atoms, atoms, atom_bytes);

    struct held_message **place = &held->first;
    while (*place) place = &(*place)->next;
    *place = message;
    held->count++;
    return NULL;
}

static struct held_message *take_at(struct held_messages *held, struct held_message **place)
{
    struct held_message *message = *place;
    *place = message->next;
    held->count--;
    if (message->host) release_host(held, message->host);
    message->host = NULL;
    return message;
}

/* NULL for either means any. */
static void drop(struct held_messages *held, const t_symbol *host, const t_symbol *selector)
{
    for (struct held_message **place = &held->first, *message; (message = *place);) {
        const bool is_of_host = !host || (message->host && message->host->name == host);
        if (is_of_host && (!selector || message->selector == selector))
            free(take_at(held, place));
        else
            place = &message->next;
    }
}

void held_messages_cancel(struct held_messages *held, const t_symbol *selector)
{
    drop(held, NULL, selector);
}

void held_messages_poll(struct held_messages *held, aoot_object *api, const t_object *owner)
{
    for (struct awaited_host *host = held->hosts, *next; host; host = next) {
        next = host->next;
        if (host->is_found) continue;
        const aoot_result result = aoot_resolve(api, host->name->s_name, false);
        host->is_found = result == AOOT_OK;
        if (result >= 0) continue;
        post_error(owner, "%s", aoot_error_message());
        drop(held, host->name, NULL);
    }
}

struct held_message *held_messages_take_ready(struct held_messages *held)
{
    for (struct held_message **place = &held->first; *place; place = &(*place)->next) {
        const struct awaited_host *host = (*place)->host;
        if (host ? host->is_found : place == &held->first) return take_at(held, place);
    }
    return NULL;
}
