#include "program/aoo/record/ensemble_players.h"

#include "os/clock.h"
#include "program/aoo/json.h"
#include "program/aoo/loop.h"
#include "program/aoo/report.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ANNOUNCEMENT_ID = 167190, SOUND_ID = 1 };

static const double INVITE_SECONDS = 2;

/* A player who is heard this long after a namesake has appeared is another person. */
static const double OVERLAP_SECONDS = 0.05;

void ensemble_group_key(const char *group, char key[GROUP_KEY_BYTES])
{
    int size = snprintf(key, GROUP_KEY_BYTES, "@");
    for (int i = 0; group[i] && i < AOOT_MAX_NAME_BYTES; i++) {
        const unsigned char byte = (unsigned char)group[i];
        const bool is_plain = byte > 0x7f || isalnum(byte) || strchr(" -_.", byte);
        size += snprintf(key + size, (size_t)(GROUP_KEY_BYTES - size), is_plain ? "%c" : "%%%02X",
                         byte == ' ' ? '+' : byte);
    }
}

static void name_of_user(const char *user, char name[AOOT_MAX_NAME_BYTES + 1])
{
    int size = 0;
    for (const char *at = user + 1; *at && size < AOOT_MAX_NAME_BYTES; at++) {
        const bool is_escape = *at == '%' && strspn(at + 1, "0123456789ABCDEF") >= 2;
        if (is_escape) name[size] = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
        if (is_escape && name[size] != '\0')
            at += 2;
        else
            name[size] = (char)(*at == '+' ? ' ' : *at);
        size++;
    }
    name[size] = '\0';
}

static struct ensemble_player *find_player(struct ensemble_players *players,
                                           const aoot_endpoint *sender)
{
    for (int i = 0; i < players->count; i++)
        if (address_word_is(&players->all[i].sender, sender)) return &players->all[i];
    return NULL;
}

/* Once the list is full, the place of whoever has been gone longest is taken. */
static struct ensemble_player *free_place(struct ensemble_players *players)
{
    if (players->count < MAX_ENSEMBLE_PLAYERS) return &players->all[players->count++];
    struct ensemble_player *place = NULL;
    for (struct ensemble_player *at = players->all; at < players->all + players->count; at++)
        if (!at->is_present && (!place || at->heard_at < place->heard_at)) place = at;
    if (!place && !players->has_refused)
        report_warning("further players are not recorded: %d is the limit", MAX_ENSEMBLE_PLAYERS);
    players->has_refused |= !place;
    return place;
}

static void report_player(const struct ensemble_player *player)
{
    report_note("%s %s", player->name, player->is_present ? "is here" : "has left");
    json_begin(player->is_present ? "player_join" : "player_leave");
    json_text("name", player->name);
    json_end();
}

static void invite(const struct ensemble_players *players, const struct ensemble_player *player)
{
    const aoot_endpoint sender = address_word_endpoint(&player->sender);
    aoot_sink_invite(players->recorder, &sender, NULL);
}

static void join(struct ensemble_players *players, const aoot_endpoint *sender, const char *name)
{
    struct ensemble_player *player = find_player(players, sender);
    if (!player) player = free_place(players);
    if (!player) return;
    if (strcmp(player->name, name) != 0 || !address_word_is(&player->sender, sender)) {
        *player = (struct ensemble_player){.sender = address_word_of(sender)};
        (void)snprintf(player->name, sizeof player->name, "%s", name);
    }
    player->is_present = true;
    player->found_at = clock_seconds();
    report_player(player);
    invite(players, player);
}

void ensemble_players_take_event(struct ensemble_players *players, const aoot_event *event)
{
    aoot_endpoint sender = event->endpoint;
    sender.id = SOUND_ID;
    const bool is_announcement = event->endpoint.id == ANNOUNCEMENT_ID;
    if (event->type == AOOT_EVENT_SOURCE_FOUND && is_announcement) {
        join(players, &sender, event->name);
    } else if (event->type == AOOT_EVENT_PEER_JOIN && sender.user && sender.user[0] == '@') {
        char name[AOOT_MAX_NAME_BYTES + 1];
        name_of_user(sender.user, name);
        join(players, &sender, name);
    } else if (event->type == AOOT_EVENT_PING) {
        struct ensemble_player *player = find_player(players, &event->endpoint);
        if (player) player->heard_at = clock_seconds();
    } else if (event->type == AOOT_EVENT_PEER_LEAVE ||
               (event->type == AOOT_EVENT_SOURCE_LOST && is_announcement)) {
        struct ensemble_player *player = find_player(players, &sender);
        if (!player || (*event->name && strcmp(player->name, event->name) != 0)) return;
        player->is_present = false;
        report_player(player);
    }
}

void ensemble_players_invite(struct ensemble_players *players)
{
    if (!loop_is_due(&players->invite_at, INVITE_SECONDS)) return;
    for (int i = 0; i < players->count; i++)
        if (players->all[i].is_present) invite(players, &players->all[i]);
}

/* A player who has crashed and come back may still be listed at the old address. */
static bool is_label_taken(const struct ensemble_players *players,
                           const struct ensemble_player *player)
{
    for (const struct ensemble_player *at = players->all; at < players->all + players->count; at++)
        if (at != player && at->is_present && at->heard_at > player->found_at + OVERLAP_SECONDS &&
            strcmp(at->label.text, player->label.text) == 0)
            return true;
    return false;
}

const char *ensemble_players_label(struct ensemble_players *players, const aoot_endpoint *source)
{
    struct ensemble_player *player = find_player(players, source);
    if (!player) return NULL;
    char *label = player->label.text;
    if (*label) return label;
    (void)snprintf(label, sizeof player->label.text, "%s", player->name);
    for (int number = 2; is_label_taken(players, player); number++)
        (void)snprintf(label, sizeof player->label.text, "%s %d", player->name, number);
    return label;
}
