/* Finds the players of an ensemble and invites their sound, as a hall does. The manual's page on
 * ensembles says how they are announced and named. For the main thread. */
#pragma once

#include "program/aoo/address_word.h"
#include "program/aoo/printable.h"

enum { MAX_ENSEMBLE_PLAYERS = 256, GROUP_KEY_BYTES = 3 * AOOT_MAX_NAME_BYTES + 2 };

struct ensemble_player {
    struct address_word sender;
    char name[AOOT_MAX_NAME_BYTES + 1];
    struct printed label; /* the name, with a number if need be; "" until the player has sounded */
    bool is_present;      /* one who has left is kept, for the audio that is still to be written */
    double found_at, heard_at;
};

/* Begins as all zeros, but for the recorder. */
struct ensemble_players {
    aoot_object *recorder;
    struct ensemble_player all[MAX_ENSEMBLE_PLAYERS];
    int count;
    double invite_at;
    bool has_refused;
};

/* What a server calls the ensemble's group. */
void ensemble_group_key(const char *group, char key[GROUP_KEY_BYTES]);

/* Takes any event of the recorder or its client. */
void ensemble_players_take_event(struct ensemble_players *players, const aoot_event *event);

/* Call it in each round: an invitation has to be repeated. */
void ensemble_players_invite(struct ensemble_players *players);

/* The name to record this source under, or NULL if it is not a player's sound. */
const char *ensemble_players_label(struct ensemble_players *players, const aoot_endpoint *source);
