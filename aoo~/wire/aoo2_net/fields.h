/* The fields of AOO 2.0's OSC messages that plain OSC lacks: arguments that may be nil, times,
 * metadata and addresses. For this folder and wire/aoo2/. Stateless; any thread. */
#pragma once

#include "base/address.h"
#include "base/typed_data.h"
#include "wire/ntp.h"
#include "wire/osc.h"

/* Takes the next argument if it is nil. */
bool field_accept_nil(struct osc_reader *reader);

/* An NTP time, or 0 for nil. */
uint64_t field_read_time(struct osc_reader *reader);
struct typed_data field_read_metadata(struct osc_reader *reader);

/* Reads an IP address as text, and a port. Returns false unless it is the address of a single host;
 * that alone does not make the reader fail. */
bool field_read_address(struct osc_reader *reader, struct address *address);

/* These are for a writer that was begun without type tags: each adds its own. */
void field_write_nil(struct osc_writer *writer);
void field_write_int(struct osc_writer *writer, int32_t value);
void field_write_long(struct osc_writer *writer, uint64_t value);
void field_write_float(struct osc_writer *writer, float value);
void field_write_double(struct osc_writer *writer, double value);
void field_write_text(struct osc_writer *writer, const char *text);
void field_write_blob(struct osc_writer *writer, const uint8_t *bytes, size_t size);
void field_write_time(struct osc_writer *writer, uint64_t time);
void field_write_metadata(struct osc_writer *writer, const struct typed_data *metadata);
void field_write_address(struct osc_writer *writer, const struct address *address);
