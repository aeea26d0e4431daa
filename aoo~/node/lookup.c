#include "node/lookup.h"

#include "node/problem.h"
#include "os/broadcast.h"
#include "os/resolve.h"
#include "os/thread.h"

#include <ctype.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct lookup {
    atomic_int owners;   /* the caller and the thread */
    atomic_bool is_done; /* publishes the next two */
    struct address address;
    const char *failure;
    char host[];
};

static bool is_localhost(const char *host)
{
    static const char name[] = "localhost";
    for (size_t i = 0; i < sizeof name; i++)
        if (tolower((unsigned char)host[i]) != name[i]) return false;
    return true;
}

/* A broadcast address ends in at least two one bits, so most addresses need no system call. */
static void mark_broadcast(struct address *address)
{
    if (!address->is_group && address_is_ipv4(address) && (address->ip[15] & 3) == 3)
        address->is_group = broadcast_is_local(address);
}

static void replace_missing_loopback(struct address *address)
{
    if (address_equal(address, &(struct address){.ip[15] = 1}) && !resolve_has_ipv6_loopback())
        resolve_numeric("127.0.0.1", address);
}

bool lookup_number(const char *host, struct address *address)
{
    if (!resolve_numeric(is_localhost(host) ? "127.0.0.1" : host, address)) return false;
    replace_missing_loopback(address);
    return true;
}

bool lookup_literal(const char *host, struct address *address)
{
    if (!lookup_number(host, address)) return false;
    mark_broadcast(address);
    return true;
}

bool lookup_subnet(const char *text, struct subnet *subnet)
{
    char host[HOST_TEXT_BYTES] = "";
    const size_t length = strcspn(text, "/");
    struct address address;
    if (length >= sizeof host || !lookup_number(memcpy(host, text, length), &address)) return false;
    memcpy(subnet->ip, address.ip, IP_BYTES);
    subnet->prefix_bits = 8 * IP_BYTES;
    if (!text[length]) return true;

    char *end = NULL;
    const long bits = strtol(text + length + 1, &end, 10), most = strchr(host, ':') ? 128 : 32;
    if (!isdigit((unsigned char)text[length + 1]) || *end || bits > most) return false;
    subnet->prefix_bits -= (int)(most - bits);
    return true;
}

static void run(void *argument)
{
    struct lookup *lookup = argument;
    if (!lookup_number(lookup->host, &lookup->address))
        lookup->failure = resolve_name(lookup->host, &lookup->address);
    if (!lookup->failure) {
        replace_missing_loopback(&lookup->address);
        mark_broadcast(&lookup->address);
    }
    atomic_store(&lookup->is_done, true);
    lookup_release(lookup);
}

struct lookup *lookup_start(const char *host)
{
    const size_t host_bytes = strlen(host) + 1;
    struct lookup *lookup = calloc(1, sizeof *lookup + host_bytes);
    if (!lookup) return NULL;
    memcpy(lookup->host, host, host_bytes);
    atomic_init(&lookup->owners, 2);
    const struct thread_config config = {"aoo~ lookup", THREAD_BACKGROUND, run, lookup};
    if (thread_start(config, NULL) == 0) return lookup;
    free(lookup);
    return NULL;
}

enum lookup_state lookup_poll(struct lookup *lookup, struct address *address,
                              struct problem *problem)
{
    if (!atomic_load(&lookup->is_done)) return LOOKUP_PENDING;
    if (lookup->failure) {
        problem_set(problem, "cannot find host %.160s: %s", lookup->host, lookup->failure);
        return LOOKUP_FAILED;
    }
    *address = lookup->address;
    return LOOKUP_FOUND;
}

void lookup_release(struct lookup *lookup)
{
    if (lookup && atomic_fetch_sub(&lookup->owners, 1) == 1) free(lookup);
}
