/* Files that are written at any place, and may pass 4 GiB. Paths are UTF-8. For any thread that may
 * wait for the disk. The functions return an error. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Fails with EEXIST if anything is at that path, even a link that leads nowhere. */
int output_file_create(const char *path, int *file);

/* `*written` says how far it came, also after an error. */
int output_file_write(int file, int64_t offset, const void *bytes, size_t size, size_t *written);
int output_file_read(int file, int64_t offset, void *bytes, size_t size);

/* What it grows by is zeros, which take no room on most file systems. */
int output_file_resize(int file, int64_t size);

/* Waits until all is on the disk. The file is closed even after an error. */
int output_file_close(int file);

/* Creates the folder if it is missing, and checks that files can be made in it. */
int output_folder_prepare(const char *path);

/* INFINITY if that is unknown. */
double output_folder_free_bytes(const char *path);
