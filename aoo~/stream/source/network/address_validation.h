/* Keeps a forged invitation from aiming a source at a third party. An invited address has to prove
 * that it receives, by answering a ping with that ping's time, which nobody can guess. For the
 * network thread.
 *
 * Meanwhile it is sent audio, for less than a second. But it is *held*, and gets only pings and the
 * format, while another unvalidated sink at its IP address is being sent audio, after one there has
 * failed, or while too many others are unvalidated. */
#pragma once

#include "stream/source/network/source_context.h"

void address_validation_begin(struct source_context *context, struct target *target);

/* The time for a ping to this target, made unguessable and remembered. */
double address_validation_challenge(struct source_context *context, struct target *target);

/* Whether the pong is genuine, which validates the target. */
bool address_validation_check_pong(struct target *target, const struct ping_message *pong);

/* Ends a validation in progress as failed. Otherwise forged invitations and uninvitations in turn
 * could keep a stream going for ever. */
void address_validation_abandon(struct source_context *context, struct target *target);

/* Returns false if the target has failed. Lowers `due` to when it is to be called again. */
bool address_validation_service(struct source_context *context, struct target *target, double *due);
