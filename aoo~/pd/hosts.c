#include "pd/hosts.h"

#include "base/bounds.h"
#include "node/lookup.h"
#include "pd/post_error.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_HOSTS = 2 * MAX_FAR_ENDS, MAX_HELD_MESSAGES = 16 * MAX_FAR_ENDS, FRESH_MS = 10000 };

struct host {
    struct link link;
    const t_symbol *name;
    struct lookup *lookup; /* NULL once the address is there */
    struct address address;
    double found_at; /* logical time */
    int held_count;
};

static void unlink_from(struct fifo *fifo, struct link *link)
{
    struct link *before = NULL;
    struct link **place = &fifo->first;
    for (; *place != link; place = &before->next) before = *place;
    *place = link->next;
    if (fifo->last == link) fifo->last = before;
}

static struct host *host_named(const struct hosts *hosts, const t_symbol *name)
{
    struct link *link = hosts->known.first;
    while (link && ((struct host *)link)->name != name) link = link->next;
    return (struct host *)link;
}

static bool is_awaited(const struct host *host)
{
    return host->lookup || host->held_count > 0;
}

static void release(struct hosts *hosts, struct held_message *message)
{
    unlink_from(&hosts->held, &message->link);
    hosts->held_count--;
    if (message->host) message->host->held_count--;
}

/* NULL for either means any. */
static void drop_messages(struct hosts *hosts, const struct host *host, const t_symbol *selector)
{
    for (struct link *link = hosts->held.first; link;) {
        struct held_message *message = (struct held_message *)link;
        link = link->next;
        if ((host && message->host != host) || (selector && message->selector != selector))
            continue;
        release(hosts, message);
        free(message);
    }
}

static void forget(struct hosts *hosts, struct host *host)
{
    drop_messages(hosts, host, NULL);
    if (host->lookup) lookup_release(host->lookup);
    unlink_from(&hosts->known, &host->link);
    hosts->known_count--;
    free(host);
}

void hosts_clear(struct hosts *hosts)
{
    drop_messages(hosts, NULL, NULL);
    while (hosts->known.first) forget(hosts, (struct host *)hosts->known.first);
}

bool hosts_find(const struct hosts *hosts, const t_symbol *name, struct address *address)
{
    const struct host *host = host_named(hosts, name);
    if (!host || host->lookup) return false;
    *address = host->address;
    return true;
}

bool hosts_is_awaited(const struct hosts *hosts, const t_symbol *name)
{
    const struct host *host = host_named(hosts, name);
    return host && is_awaited(host);
}

bool hosts_is_stale(const struct hosts *hosts, const t_symbol *name)
{
    const struct host *host = host_named(hosts, name);
    return host && clock_gettimesince(host->found_at) > FRESH_MS;
}

static bool make_room(struct hosts *hosts)
{
    if (hosts->known_count < MAX_HOSTS) return true;
    for (struct link *link = hosts->known.first; link; link = link->next) {
        if (is_awaited((struct host *)link)) continue;
        forget(hosts, (struct host *)link);
        return true;
    }
    return false;
}

/* NULL if no lookup can be started. */
static struct host *await(struct hosts *hosts, const t_symbol *name)
{
    struct host *host = host_named(hosts, name);
    if (host && is_awaited(host)) return host;
    if (host) forget(hosts, host);
    if (!make_room(hosts)) return NULL;

    host = malloc(sizeof *host);
    if (!host) return NULL;
    *host = (struct host){.name = name, .lookup = lookup_start(name->s_name)};
    if (!host->lookup) {
        free(host);
        return NULL;
    }
    fifo_push(&hosts->known, &host->link);
    hosts->known_count++;
    return host;
}

const char *hosts_hold(struct hosts *hosts, t_symbol *name, t_symbol *selector, int count,
                       const t_atom *atoms)
{
    if (hosts->held_count == MAX_HELD_MESSAGES) return "too many messages wait for name lookups";
    struct host *host = name ? await(hosts, name) : NULL;
    if (name && !host) return "no further name lookup can be started";

    size_t atom_bytes = (size_t)count * sizeof *atoms;
    struct held_message *message = malloc(sizeof *message + atom_bytes);
    if (!message) return "out of memory";
    *message = (struct held_message){.host = host, .selector = selector, .count = count};
    message->dialect = hosts->dialect;
    if (count > 0) memcpy(message->atoms, atoms, atom_bytes);

    fifo_push(&hosts->held, &message->link);
    hosts->held_count++;
    if (host) host->held_count++;
    return NULL;
}

void hosts_cancel(struct hosts *hosts, const t_symbol *selector)
{
    drop_messages(hosts, NULL, selector);
}

static void poll_host(struct hosts *hosts, struct host *host, const t_object *owner)
{
    struct problem problem;
    switch (lookup_poll(host->lookup, &host->address, &problem)) {
    case LOOKUP_PENDING: break;
    case LOOKUP_FOUND:
        lookup_release(host->lookup);
        host->lookup = NULL;
        host->found_at = clock_getlogicaltime();
        break;
    case LOOKUP_FAILED:
        if (host->held_count > 0) post_error(owner, "%s", problem.text);
        forget(hosts, host);
        break;
    }
}

void hosts_poll(struct hosts *hosts, const t_object *owner)
{
    for (struct link *link = hosts->known.first; link;) {
        struct host *host = (struct host *)link;
        link = link->next;
        if (host->lookup) poll_host(hosts, host, owner);
    }
}

struct held_message *hosts_take_ready(struct hosts *hosts)
{
    for (struct link *link = hosts->held.first; link; link = link->next) {
        struct held_message *message = (struct held_message *)link;
        if (message->host ? message->host->lookup != NULL : link != hosts->held.first) continue;
        release(hosts, message);
        hosts->ready_dialect = message->dialect;
        return message;
    }
    return NULL;
}
