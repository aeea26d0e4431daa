#include "program/aoo/stream/targets.h"

#include "program/aoo/printable.h"
#include "program/aoo/report.h"

#include <stdio.h>
#include <string.h>

#define RTP_SCHEME "rtp://"

/* Stands for every user, so that `@group` parses as a peer. */
#define ANY_USER "*"

static bool parse_paths(struct named_target *target, const char *text)
{
    char part[2 * AOOT_MAX_NAME_BYTES];
    for (int i = 0; i <= MAX_EXTRA_PATHS; i++) {
        const int length = (int)strcspn(text, "+");
        snprintf(part, sizeof part, "%.*s", length, text);
        const bool is_read =
            i == 0 ? address_word_parse(part, PORT_IS_REQUIRED, &target->address)
                   : address_word_parse(part, target->address.port, &target->paths[i - 1]);
        if (!is_read) return false;
        /* The id is the sink's, so a further path cannot have another. */
        if (i > 0 && strchr(part, '/') && target->paths[i - 1].id != target->address.id)
            return false;
        target->path_count = i;
        if (!text[length]) return true;
        text += length + 1;
    }
    return false;
}

static bool parse_peer(struct named_target *target, const char *group)
{
    char word[2 * AOOT_MAX_NAME_BYTES + 16];
    snprintf(word, sizeof word, "%s%s", *target->word == '@' ? ANY_USER : "", target->word);
    if (!address_word_parse_peer(word, &target->address))
        return report_error("'%s' is no peer; expected [USER]@GROUP[/ID]", target->word);
    return strcmp(target->address.group, group) == 0 ||
           report_error("'%s' is not in the group '%s'", target->word, group);
}

/* So that an address with a mistake in it is not looked for as a name. */
static bool looks_like_address(const char *word)
{
    const bool is_numeric = !word[strspn(word, "0123456789./")] && strchr(word, '.');
    return is_numeric || *word == '[' || (strchr(word, ':') && !strchr(word, ' '));
}

static bool parse_target(struct named_target *target, const char *word, const char *group)
{
    target->word = word;
    if (strncmp(word, RTP_SCHEME, strlen(RTP_SCHEME)) == 0) {
        target->kind = TARGET_RTP;
        const char *rest = word + strlen(RTP_SCHEME);
        if (strchr(rest, '/') || !address_word_parse(rest, PORT_IS_REQUIRED, &target->address))
            return report_error("'%s' is no RTP address; expected rtp://HOST:PORT", word);
        target->address.id = AOOT_ANY_ID;
        return true;
    }
    if (group && strchr(word, '@')) {
        target->kind = TARGET_PEER;
        return parse_peer(target, group);
    }
    if (looks_like_address(word)) {
        target->kind = TARGET_ADDRESS;
        return parse_paths(target, word) ||
               report_error("'%s' is no address; expected HOST:PORT[/ID], with IPv6 in brackets",
                            word);
    }
    target->kind = TARGET_NAME;
    if (*word == '@') return report_error("'%s' needs --server, --group and --user", word);
    return (*word && strlen(word) <= AOOT_MAX_NAME_BYTES) ||
           report_error("'%s' is no name; expected 1 to %d bytes", word, AOOT_MAX_NAME_BYTES);
}

bool target_list_parse(struct target_list *list, const struct word_list *words, const char *group)
{
    for (list->count = 0; list->count < words->count; list->count++)
        if (!parse_target(&list->targets[list->count], words->words[list->count], group))
            return false;
    return true;
}

static aoot_result add_sink(aoot_object *source, const struct named_target *target,
                            const aoot_endpoint *sink)
{
    double protocol = AOOT_PROTOCOL_AUTO;
    aoot_result result = aoot_get(source, AOOT_OPTION_PROTOCOL, &protocol);
    if (!result && target->kind == TARGET_RTP)
        result = aoot_set(source, AOOT_OPTION_PROTOCOL, AOOT_PROTOCOL_RTP);
    if (!result) result = aoot_source_add_sink(source, sink, true);
    for (int i = 0; !result && i < target->path_count; i++)
        result = aoot_source_add_path(source, sink, target->paths[i].host, target->paths[i].port);
    return result ? result : aoot_set(source, AOOT_OPTION_PROTOCOL, protocol);
}

static int find_match(const struct target_list *list, const struct named_target *target,
                      const aoot_endpoint *endpoint)
{
    for (int i = 0; i < list->match_count; i++) {
        const struct target_match *match = &list->matches[i];
        if ((!target || match->target == target) &&
            (!endpoint || address_word_is(&match->address, endpoint)))
            return i;
    }
    return -1;
}

/* Two targets may stand for one far end, which is then listed once. */
static aoot_result add_match(struct target_list *list, const struct named_target *target,
                             const aoot_endpoint *endpoint)
{
    const aoot_result result = list->is_source ? add_sink(list->object, target, endpoint) : AOOT_OK;
    if (result && find_match(list, NULL, endpoint) < 0) return result;
    if (find_match(list, target, endpoint) < 0 && list->match_count < MAX_MATCHES)
        list->matches[list->match_count++] =
            (struct target_match){target, address_word_of(endpoint)};
    return AOOT_OK;
}

static void remove_match(struct target_list *list, const struct named_target *target,
                         const aoot_endpoint *endpoint)
{
    const int index = find_match(list, target, endpoint);
    if (index < 0) return;
    list->matches[index] = list->matches[--list->match_count];
    if (list->is_source && find_match(list, NULL, endpoint) < 0)
        aoot_source_remove_sink(list->object, endpoint);
}

bool target_list_begin(struct target_list *list, aoot_object *object, bool is_source)
{
    list->object = object;
    list->is_source = is_source;
    for (int i = 0; i < list->count; i++) {
        const struct named_target *target = &list->targets[i];
        const aoot_endpoint endpoint = address_word_endpoint(&target->address);
        if ((target->kind == TARGET_ADDRESS || target->kind == TARGET_RTP) &&
            !report_unless_ok(add_match(list, target, &endpoint), target->word))
            return false;
    }
    return !target_list_has(list, TARGET_NAME) || report_unless_ok(aoot_discover(object), NULL);
}

static bool stands_for(const struct named_target *target, const aoot_event *event, bool is_peer)
{
    if (!is_peer) return target->kind == TARGET_NAME && strcmp(target->word, event->name) == 0;
    return target->kind == TARGET_PEER &&
           (*target->word == '@' || strcmp(target->address.user, event->endpoint.user) == 0);
}

void target_list_handle(struct target_list *list, const aoot_event *event)
{
    const int found = list->is_source ? AOOT_EVENT_SINK_FOUND : AOOT_EVENT_SOURCE_FOUND;
    const int lost = list->is_source ? AOOT_EVENT_SINK_LOST : AOOT_EVENT_SOURCE_LOST;
    const bool is_peer =
        event->type == AOOT_EVENT_PEER_JOIN || event->type == AOOT_EVENT_PEER_LEAVE;
    if (!is_peer && event->type != found && event->type != lost) return;

    for (int i = 0; i < list->count; i++) {
        const struct named_target *target = &list->targets[i];
        if (!stands_for(target, event, is_peer)) continue;
        aoot_endpoint endpoint = event->endpoint;
        if (is_peer) endpoint.id = target->address.id;
        if (event->type == lost || event->type == AOOT_EVENT_PEER_LEAVE) {
            if (!is_peer)
                report_note("'%s' has left %s", target->word, printable_endpoint(&endpoint).text);
            remove_match(list, target, &endpoint);
        } else if (add_match(list, target, &endpoint) != AOOT_OK) {
            report_warning("%s: %s", target->word, aoot_error_message());
        } else if (!is_peer) {
            report_note("'%s' is at %s", target->word, printable_endpoint(&endpoint).text);
        }
    }
}

const struct named_target *target_list_missing(const struct target_list *list)
{
    for (int i = 0; i < list->count; i++)
        if (find_match(list, &list->targets[i], NULL) < 0) return &list->targets[i];
    return NULL;
}

bool target_list_has(const struct target_list *list, enum target_kind kind)
{
    for (int i = 0; i < list->count; i++)
        if (list->targets[i].kind == kind) return true;
    return false;
}
