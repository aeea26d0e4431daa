/* Holds a parsed message to the promises of wire_parse(), whichever dialect it came in. */
#pragma once

#include "wire/wire.h"

/* A dialect that cannot express a format as a `struct format` sets `refusal` beforehand. */
enum wire_result validate_message(struct wire_parsed *parsed);
