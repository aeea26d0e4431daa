#include "program/aoo/address_word.h"

#include "program/aoo/flags.h"

#include <stdio.h>
#include <string.h>

static bool copy_part(char to[AOOT_MAX_NAME_BYTES + 1], const char *from, size_t length)
{
    if (length == 0 || length > AOOT_MAX_NAME_BYTES) return false;
    memcpy(to, from, length);
    to[length] = '\0';
    return true;
}

/* `text` is "" or "/id". */
static bool parse_id(const char *text, int *id)
{
    *id = strcmp(text, "/*") == 0 ? AOOT_ANY_ID : DEFAULT_ID;
    if (!*text || *id == AOOT_ANY_ID) return true;
    return *text == '/' && flags_parse_integer(text + 1, 0, INT32_MAX, id);
}

bool address_word_parse(const char *text, int default_port, struct address_word *word)
{
    *word = (struct address_word){.port = default_port};
    const bool is_bracketed = *text == '[';
    text += is_bracketed;
    const size_t length = strcspn(text, is_bracketed ? "]" : ":/");
    if (!copy_part(word->host, text, length) || (is_bracketed && !text[length])) return false;
    text += length + is_bracketed;
    if (*text == ':') {
        char port[AOOT_MAX_NAME_BYTES + 1];
        const size_t digits = strspn(++text, "0123456789");
        if (!copy_part(port, text, digits) ||
            !flags_parse_integer(port, 1, UINT16_MAX, &word->port))
            return false;
        text += digits;
    }
    return word->port != PORT_IS_REQUIRED && parse_id(text, &word->id);
}

bool address_word_parse_peer(const char *text, struct address_word *word)
{
    *word = (struct address_word){0};
    const char *at = strrchr(text, '@');
    if (!at) return false;
    const size_t length = strcspn(at + 1, "/");
    return copy_part(word->user, text, (size_t)(at - text)) &&
           copy_part(word->group, at + 1, length) && parse_id(at + 1 + length, &word->id);
}

struct address_word address_word_of(const aoot_endpoint *endpoint)
{
    struct address_word word = {.port = endpoint->port, .id = endpoint->id};
    if (endpoint->host) snprintf(word.host, sizeof word.host, "%s", endpoint->host);
    if (endpoint->user) {
        snprintf(word.user, sizeof word.user, "%s", endpoint->user);
        snprintf(word.group, sizeof word.group, "%s", endpoint->group);
    }
    return word;
}

aoot_endpoint address_word_endpoint(const struct address_word *word)
{
    if (*word->user)
        return (aoot_endpoint){.id = word->id, .group = word->group, .user = word->user};
    return (aoot_endpoint){.host = word->host, .port = word->port, .id = word->id};
}

bool address_word_is(const struct address_word *word, const aoot_endpoint *endpoint)
{
    if (word->id != endpoint->id || !*word->user != !endpoint->user) return false;
    if (endpoint->user)
        return strcmp(word->user, endpoint->user) == 0 && strcmp(word->group, endpoint->group) == 0;
    return word->port == endpoint->port && strcmp(word->host, endpoint->host) == 0;
}
