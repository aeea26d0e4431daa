/* Finds and reads a layout file. */
#pragma once

#include "pd/args.h"
#include "spatial/layout.h"

/* Looks beside `canvas` and the patches around it, in the working folder, on Pd's path, and last
 * in the library. A failure is reported through `args`, and leaves `layout` alone. */
bool layout_file_read(struct layout *layout, const t_canvas *canvas, const char *name,
                      struct args *args);
