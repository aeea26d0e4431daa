/* The methods that are the same for aoo_send~ and aoo_receive~. */
#include "dialect/aoo2/aoo2.h"
#include "node/lookup.h"
#include "pd/object.h"
#include "stream/gateway.h"

#include <string.h>

enum { MAX_TTL = 255, MAX_DSCP = 63 };

static struct binding *binding_of(void *self)
{
    return &((struct object *)self)->binding;
}

static void fail_unless(struct args *args, bool is_done, const struct problem *problem)
{
    if (!is_done) args_fail(args, "%s", problem->text);
}

static void move(void *self, struct args *args, int port, int32_t id)
{
    struct problem problem;
    if (args_end(args))
        fail_unless(args, binding_request(binding_of(self), port, id, &problem), &problem);
}

static void set_port(void *self, struct args *args)
{
    move(self, args, args_whole(args, "the port", 0, MAX_PORT),
         binding_of(self)->local_endpoint->id);
}

static void set_id(void *self, struct args *args)
{
    move(self, args, binding_of(self)->port, args_whole(args, "the id", 0, MAX_ID));
}

static void set_port_and_id(void *self, struct args *args)
{
    int port = args_remain(args) ? args_whole(args, "the port", 0, MAX_PORT) : 0;
    int32_t id = args_remain(args) ? args_whole(args, "the id", 0, MAX_ID) : 0;
    move(self, args, port, id);
}

static void set_ttl(void *self, struct args *args)
{
    int hops = args_whole(args, "the hop count", 0, MAX_TTL);
    struct problem problem;
    if (args_end(args))
        fail_unless(args, binding_set_ttl(binding_of(self), hops, &problem), &problem);
}

static void set_dscp(void *self, struct args *args)
{
    int dscp = args_whole(args, "the class", 0, MAX_DSCP);
    struct problem problem;
    if (args_end(args))
        fail_unless(args, binding_set_dscp(binding_of(self), dscp, &problem), &problem);
}

static void set_interface(void *self, struct args *args)
{
    const t_symbol *name = args_remain(args) ? args_symbol(args, "the interface") : NULL;
    struct problem problem;
    if (args_end(args))
        fail_unless(args, binding_set_interface(binding_of(self), name, &problem), &problem);
}

static struct address take_group(struct args *args)
{
    struct address group = {0};
    const char *text = args_peek_word(args);
    if (text && lookup_literal(text, &group) && group.is_group)
        args_accept(args, text);
    else
        args_reject(args, "the group", "a multicast address, such as 239.1.2.3 or ff15::1");
    return group;
}

static void join(void *self, struct args *args)
{
    struct address group = take_group(args);
    struct problem problem;
    if (args_end(args))
        fail_unless(args, binding_join(binding_of(self), &group, &problem), &problem);
}

static void leave(void *self, struct args *args)
{
    if (!args_remain(args)) {
        binding_leave_all(binding_of(self));
        return;
    }
    const char *text = args_peek_word(args);
    struct address group = take_group(args);
    if (args_end(args) && !binding_leave(binding_of(self), &group))
        args_fail(args, "%s has not been joined", text);
}

static void announce(void *self, struct args *args)
{
    char name[MAXPDSTRING] = "";
    args_words(args, "a part of the name", name);
    if (strlen(name) > MAX_NAME_BYTES)
        args_fail(args, "the name is too long; expected %d bytes at most", MAX_NAME_BYTES);
    struct problem problem;
    if (args_end(args))
        fail_unless(args, binding_announce(binding_of(self), name, &problem), &problem);
}

static void set_key(void *self, struct args *args)
{
    struct object *object = self;
    char passphrase[MAXPDSTRING] = "";
    args_secret_words(args, "a part of the passphrase", passphrase);
    const bool is_meant = *passphrase || !args_end(args);
    object->admission.has_key = is_meant;
    object->admission.revision++;

    /* Whatever goes wrong, an object that was meant to have a key sends nothing in the clear. */
    if (!is_meant)
        keying_clear(&object->keying, &object->binding);
    else
        keying_set(&object->keying, &object->binding, args_end(args) ? passphrase : NULL);
}

static struct subnet take_subnet(struct args *args)
{
    struct subnet subnet = {0};
    const char *text = args_peek_word(args);
    if (text && lookup_subnet(text, &subnet))
        args_accept(args, text);
    else
        args_reject(args, "each argument",
                    "an address or subnet, such as 192.168.1.0/24 or fd00::/8");
    return subnet;
}

static void allow(void *self, struct args *args)
{
    struct subnet subnets[MAX_ALLOWED_SUBNETS];
    int count = 0;
    while (args_remain(args) && count < MAX_ALLOWED_SUBNETS) subnets[count++] = take_subnet(args);
    if (args_remain(args)) args_fail(args, "too many; expected %d at most", MAX_ALLOWED_SUBNETS);
    if (args_end(args) && !gateway_allow(binding_of(self)->local_endpoint, subnets, count))
        args_fail(args, "out of memory");
    if (!args->has_failed) admission_allow(&((struct object *)self)->admission, subnets, count);
}

static void discover(void *self, struct args *args)
{
    struct problem problem;
    if (args_end(args))
        fail_unless(args, presence_discover(binding_of(self)->presence, &problem), &problem);
}

static void answer_number(struct object *object, const char *selector, double number)
{
    struct output *output = output_create(selector, 0);
    output_add_number(output, number);
    object_answer(object, output);
}

static void tell_rate(void *self, struct args *args)
{
    struct object *object = self;
    if (args_end(args))
        answer_number(object, "real_samplerate", object->kind->measured_rate_hz(object));
}

static void tell_port(void *self, struct args *args)
{
    const struct node *node = binding_of(self)->node;
    if (args_end(args)) answer_number(self, "real_port", node ? node_port(node) : 0);
}

static void tell_stats(void *self, struct args *args)
{
    struct object *object = self;
    if (!args_end(args)) return;
    struct node *node = object->binding.node;
    object->kind->request_stats(object);
    answer_number(object, "malformed", node ? (double)node_malformed_packets(node) : 0);
}

static void set_binary(void *self, struct args *args)
{
    const struct aoo2_setting wish = {.prefers_osc = !args_flag(args, "the value")};
    if (args_end(args) && !gateway_configure_adapter(binding_of(self)->local_endpoint, DIALECT_AOO2,
                                                     &wish, sizeof wish))
        args_fail(args, "out of memory");
}

const struct method SHARED_METHODS[] = {
    {"port", "<port>", .run = set_port},
    {"id", "<id>", .run = set_id},
    {"set", "[port] [id]", .run = set_port_and_id},
    {"real_port", "", .run = tell_port},
    {"ttl", "<hops>", .run = set_ttl},
    {"dscp", "<class>", .run = set_dscp},
    {"interface", "[name or address]", .run = set_interface},
    {"join", "<group address>", .run = join},
    {"leave", "[group address]", .run = leave},
    {"announce", "[name]", .run = announce},
    {"discover", "", .run = discover},
    {"key", "[passphrase]", .run = set_key},
    {"allow", "[address or subnet] ...", .run = allow},
    {"real_samplerate", "", .run = tell_rate},
    {"stats", "", .run = tell_stats},
    {"binary", "0|1", .run = set_binary},
    {0},
};
