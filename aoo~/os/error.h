/* Puts errors into words, for any thread. An `error` in os/ is 0 for success, or else the system's
 * code for what went wrong. */
#pragma once

/* The cause, worded to follow a colon in a sentence. */
const char *error_text(int error);
