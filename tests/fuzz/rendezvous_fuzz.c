/* A server and its clients as a whole. The input is a list of steps: an action, a length, and so
 * many bytes, which go in by TCP or UDP, or shape a command or a mishap. */
#include "base/numbers.h"
#include "support/internet.h"
#include "wire/bytes.h"

enum { MAX_STEPS = 48 };

struct step {
    int action, choice;
    const uint8_t *bytes;
    size_t size;
};

static void to_server(struct internet *net, struct server_connection *at_server, struct step step)
{
    const uint8_t length[] = {0, 0, 0, (uint8_t)step.size};
    if (step.choice < 6) server_receive(net->server, at_server, length, 4, net->seconds);
    server_receive(net->server, at_server, step.bytes, step.size, net->seconds);
    net->server_due = 0;
}

static void from_server(struct user *user, struct step step)
{
    const uint8_t length[] = {0, 0, 0, (uint8_t)step.size};
    struct control_event event = {.kind = CONNECTION_RECEIVED,
                                  .attempt = user->attempt,
                                  .bytes = length,
                                  .size = sizeof length};
    if (step.choice < 6) control_connection_post_event(&user->connection, &event);
    event.bytes = step.bytes;
    event.size = step.size;
    control_connection_post_event(&user->connection, &event);
}

static void give_command(struct user *user, struct step step)
{
    static const char *const NAMES[] = {"band", "alice", "bob", "choir"};
    if (step.size < 2) return;
    const int bits = step.bytes[1];
    user_command(user,
                 (struct client_command){
                     (enum client_command_kind)(step.bytes[0] % (CLIENT_SEND + 1)), "server",
                     NAMES[bits & 3], NAMES[bits >> 2 & 3], "secret", .port = INTERNET_SERVER_PORT,
                     .content = {0, step.size, step.bytes}, .packet_bytes = MIN_PEER_PACKET_BYTES,
                     .is_reliable = bits & 16, .is_osc = bits & 32, .must_find = bits & 64});
}

static void restart(struct internet *net, struct server_connection **stranger)
{
    const struct address remote = internet_address(2, 1);
    internet_stop_server(net);
    internet_start_server(net, 3);
    *stranger = server_add_connection(net->server, &remote, &net->site.address, net->seconds);
}

static void take_step(struct internet *net, struct server_connection **stranger, struct step step)
{
    struct user *user = net->users[step.choice & 1], *other = net->users[!(step.choice & 1)];
    const struct address *own = &user->site.address, *server = &net->site.address;
    switch (step.action) {
    case 0: to_server(net, *stranger, step); break;
    case 1:
        if (user->at_server) to_server(net, user->at_server, step);
        break;
    case 2: from_server(user, step); break;
    case 3: internet_send(net, own, server, step.bytes, step.size); break;
    case 4: internet_send(net, server, own, step.bytes, step.size); break;
    case 5: internet_send(net, &other->site.address, own, step.bytes, step.size); break;
    case 6: give_command(user, step); break;
    case 7: user->is_walled = !user->is_walled; break;
    case 8: user->is_cut_off = !user->is_cut_off; break;
    case 9: user->site.address.port++; break;
    case 10: user_break_connection(user); break;
    case 11: restart(net, stranger); break;
    case 12: user_send_audio(user, step.choice & 1 ? "alice" : "bob", 1 + 16 * step.size); break;
    case 13: net->seconds += 1 + step.choice; break;
    default: break;
    }
    internet_run(net, 0.03);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    struct internet *net = internet_create();
    struct server_connection *stranger = NULL;
    restart(net, &stranger);
    internet_add_user(net, "alice", NULL);
    internet_add_user(net, "bob", NULL);
    internet_run(net, 0.15);

    struct byte_reader reader = {input, size, false};
    const uint8_t *head = NULL;
    for (int i = 0; i < MAX_STEPS && (head = bytes_take(&reader, 2)); i++) {
        struct step step = {head[0] & 15, head[0] >> 4 & 7, reader.at,
                            (size_t)min_int64(head[1], (int64_t)reader.left)};
        bytes_take(&reader, step.size);
        take_step(net, &stranger, step);
    }
    internet_destroy(net);
    return 0;
}
