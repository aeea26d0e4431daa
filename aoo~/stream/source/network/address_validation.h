/* Keeps a forged invitation from turning a source on a third party. An invited address has to
 * prove that it receives, by answering a ping with that ping's time, which nobody can guess.
 *
 * It is sent audio at once, for less than a second. But while another stranger at its IP address
 * is being sent some, or after one there has failed, it is *held*: it gets pings and the format. */
#pragma once

#include "stream/source/network/source_context.h"

void address_validation_begin(struct source_context *context, struct target *target);

/* The time for a ping to this target, made unguessable and remembered. */
double address_validation_challenge(struct source_context *context, struct target *target);

/* Whether the pong is genuine, which ends the target's probation. */
bool address_validation_check_pong(struct target *target, const struct ping_message *pong);

/* Ends the trial, if there is one, as failed. Being uninvited must not earn a fresh one. */
void address_validation_abandon(struct source_context *context, struct target *target);

/* Returns false if the target has failed. Lowers `due` to when it is to be called again. */
bool address_validation_service(struct source_context *context, struct target *target, double *due);
