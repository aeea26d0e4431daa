#include "pd/ambi_layout_file.h"

#include "pd/platform.h"

#include <errno.h>
#include <g_canvas.h>
#include <stdlib.h>
#include <string.h>

/* Only regular files: opening a pipe would hold up the audio for ever. */
static bool find_in(const char *folder, const char *name, char path[MAXPDSTRING])
{
    return snprintf(path, MAXPDSTRING, "%s%s%s", folder, *folder ? "/" : "", name) < MAXPDSTRING &&
           file_kind_of(path) == FILE_IS_REGULAR;
}

static bool find_on_path(const t_canvas *canvas, const char *name, char path[MAXPDSTRING])
{
    char folder[MAXPDSTRING], *file = NULL;
    const int descriptor = canvas_open(canvas, name, "", folder, &file, MAXPDSTRING, 1);
    if (descriptor < 0) return false;
    sys_close(descriptor);
    return find_in(folder, file, path);
}

/* The library's own abstractions are passed over, so that the user's file wins. */
static bool find(const t_canvas *canvas, const char *library, const char *name,
                 char path[MAXPDSTRING])
{
    if (sys_isabsolutepath(name) && *name != '~') return find_in("", name, path);
    for (const t_canvas *patch = canvas; patch; patch = patch->gl_owner) {
        const char *folder = canvas_getdir(patch)->s_name;
        if (!file_is_same(folder, library) && find_in(folder, name, path)) return true;
    }
    return find_in(".", name, path) || find_on_path(canvas, name, path) ||
           find_in(library, name, path);
}

static void parse_file(struct layout *layout, FILE *file, const char *path, struct args *args)
{
    char *bytes = malloc(MAX_LAYOUT_BYTES + 1);
    const size_t size = bytes ? fread(bytes, 1, MAX_LAYOUT_BYTES + 1, file) : 0;
    struct layout_error error;
    if (!bytes || ferror(file)) {
        args_fail(args, "%s: %s", path, strerror(errno));
    } else if (!layout_parse(layout, bytes, size, &error)) {
        if (error.line > 0) args_fail(args, "%s, line %d: %s", path, error.line, error.text);
        if (error.line == 0) args_fail(args, "%s: %s", path, error.text);
    }
    free(bytes);
}

bool layout_file_read(struct layout *layout, const t_canvas *canvas, const char *name,
                      struct args *args)
{
    char path[MAXPDSTRING];
    if (!find(canvas, class_gethelpdir(args->owner->ob_pd), name, path)) {
        args_fail(args, "there is no file '%s' beside the patch, on Pd's path or in the library",
                  name);
        return false;
    }
    FILE *file = sys_fopen(path, "rb");
    if (!file) {
        args_fail(args, "%s: %s", path, strerror(errno));
        return false;
    }
    parse_file(layout, file, path, args);
    sys_fclose(file);
    return !args->has_failed;
}
