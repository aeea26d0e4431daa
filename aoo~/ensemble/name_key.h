/* Encodes a player's name as a *key*: one word that survives being saved in a Pd patch, whatever
 * the name holds. It is `@`, then the name with `+` for a space and `%XX` for any other ASCII
 * character but letters, digits and `-_.`. Saved patches hold keys, so this form must not change.
 * These functions have no state. */
#pragma once

#include "base/bounds.h"

#include <stdbool.h>
#include <stddef.h>

/* With room for the number that tells two members of the same name apart. */
enum { NAME_KEY_BYTES = 3 * MAX_NAME_BYTES + 16 };

/* A longer name is cut to MAX_NAME_BYTES, between two characters. */
void name_to_key(const char *name, char key[NAME_KEY_BYTES]);

/* Accepts any text as a key. */
void name_from_key(const char *key, char name[NAME_KEY_BYTES]);

/* Makes a name fit for a label in Pd's GUI: at most `characters` long, and without those that Pd
 * or Tcl would act on. Its spaces become no-break spaces, which a key takes for plain ones. */
void name_make_label(char name[NAME_KEY_BYTES], int characters);
