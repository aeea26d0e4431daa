/* The output of --json: one object a line on standard output, each with an "event" that says what
 * it is. Without that flag these calls do nothing. For the main thread.
 *
 *     json_begin("add");  json_endpoint("source", &event->endpoint);  json_end();  */
#pragma once

#include "aoo_tilde.h"

void json_enable(void);
bool json_is_enabled(void);

void json_begin(const char *event);
void json_end(void);

/* Inside an array `key` is NULL. Any text is safe. NULL, NaN and infinity become null. */
void json_text(const char *key, const char *text);
void json_number(const char *key, double number);
void json_bool(const char *key, bool value);

/* As a text, in the form that the command line takes. */
void json_endpoint(const char *key, const aoot_endpoint *endpoint);

void json_begin_object(const char *key);
void json_end_object(void);
void json_begin_array(const char *key);
void json_end_array(void);
