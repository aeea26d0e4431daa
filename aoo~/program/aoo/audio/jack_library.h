/* JACK's functions, found at run time, so that the program builds and starts without JACK. For the
 * main thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct jack_client;
struct jack_port;

enum { JACK_NO_START_SERVER = 1 };
enum { JACK_PORT_IS_INPUT = 1, JACK_PORT_IS_OUTPUT = 2, JACK_PORT_IS_TERMINAL = 16 };
#define JACK_AUDIO_TYPE "32 bit float mono audio"

/* Each is named as in JACK, without `jack_`. */
struct jack_library {
    struct jack_client *(*client_open)(const char *name, int options, int *status, ...);
    int (*client_close)(struct jack_client *client);
    char *(*get_client_name)(struct jack_client *client);
    uint32_t (*get_sample_rate)(struct jack_client *client);
    uint32_t (*get_buffer_size)(struct jack_client *client);
    int (*set_process_callback)(struct jack_client *client,
                                int (*process)(uint32_t frames, void *user), void *user);
    void (*on_shutdown)(struct jack_client *client, void (*note)(void *user), void *user);
    int (*activate)(struct jack_client *client);
    struct jack_port *(*port_register)(struct jack_client *client, const char *name,
                                       const char *type, unsigned long flags, unsigned long bytes);
    void *(*port_get_buffer)(struct jack_port *port, uint32_t frames);
    const char *(*port_name)(const struct jack_port *port);
    const char **(*get_ports)(struct jack_client *client, const char *pattern, const char *type,
                              unsigned long flags);
    int (*connect)(struct jack_client *client, const char *from, const char *to);
    void (*free)(void *memory);
    void (*set_info_function)(void (*print)(const char *text));
};

/* NULL if JACK is not installed. From the first call on, JACK's notes go to standard error, and no
 * longer among our results. */
const struct jack_library *jack_library_load(void);
