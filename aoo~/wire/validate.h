/* Checks the values in a message against the guarantees of wire_parse(), whichever dialect it came
 * in, so that the engine can trust them. Stateless; any thread. */
#pragma once

#include "wire/wire.h"

/* A parser that has already found the format unplayable sets `parsed->refusal` before this call. */
enum wire_result validate_message(struct wire_parsed *parsed);
