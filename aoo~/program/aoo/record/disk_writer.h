/* Writes a take's files on a thread of its own, so that a slow disk holds nothing up. What waits
 * for the disk is kept in memory. For the main thread. */
#pragma once

#include "program/aoo/record/file_name.h"

#include <stdbool.h>
#include <stdint.h>

enum { MAX_TAKE_FILES = 256 };

struct disk_writer;

/* The folder must exist. Reports a failure, and returns NULL. */
struct disk_writer *disk_writer_create(const char *folder);

/* Returns the file's index, from 0; there may be MAX_TAKE_FILES. It becomes NAME.wav, or if that
 * exists NAME-2.wav and so on. */
int disk_writer_add_file(struct disk_writer *writer, const char *name, int rate_hz, int channels);

/* NULL until the file has been created. */
const char *disk_writer_path(const struct disk_writer *writer, int index);

/* Copies the samples, to be added to the file. False if they are lost, which ends the take. */
bool disk_writer_add_audio(struct disk_writer *writer, int index, int64_t frame,
                           const float *samples, int64_t frames);

/* Has all files filled with silence up to this length. */
void disk_writer_extend(struct disk_writer *writer, double seconds);

/* For how long the disk has room, if all files sound. */
double disk_writer_seconds_left(const struct disk_writer *writer);

/* False once audio could not be written. The first such call reports why. */
bool disk_writer_check(struct disk_writer *writer);

/* Writes all that waits, gives the files this length, and closes them. A file that has failed ends
 * with the last audio that it took. */
void disk_writer_finish(struct disk_writer *writer, double seconds);

/* After disk_writer_finish(). */
int64_t disk_writer_frames(const struct disk_writer *writer, int index);
void disk_writer_destroy(struct disk_writer *writer);
