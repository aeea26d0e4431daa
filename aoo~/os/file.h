/* Tells what is at a path, without opening it for reading. Paths are UTF-8, as Pd's are. For any
 * thread that may wait for the disk. */
#pragma once

#include <stdbool.h>

enum file_kind { FILE_IS_MISSING, FILE_IS_REGULAR, FILE_IS_OTHER };

enum file_kind file_kind_of(const char *path);

/* Whether both exist, and are one file or folder. */
bool file_is_same(const char *a, const char *b);
