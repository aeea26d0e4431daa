/* [aoo_ensemble_seats]: a seating in a Pd object. A member's *place* is any two atoms: those that
 * the endpoints of its objects begin with. */
#include "ensemble/seating.h"
#include "pd/classes.h"
#include "pd/ensemble/ensemble_object.h"

#include <string.h>

enum { SETTLE_MS = 250, DEFAULT_SEATS = 16 };

struct member_place {
    t_atom atoms[2];
};

/* What the patch has been told of a seat. */
struct told_seat {
    t_symbol *key;
    int member;
};

struct seats_object {
    struct ensemble_object object;
    bool is_open;
    int told_seated, told_standing;
    struct told_seat told[MAX_SEATS];
    struct member_place places[MAX_ENSEMBLE_MEMBERS];
    struct seating seating;
};

static t_class *seats_class;

static bool is_same_atom(t_atom a, t_atom b)
{
    if (a.a_type != b.a_type) return false;
    return a.a_type == A_FLOAT ? a.a_w.w_float == b.a_w.w_float : a.a_w.w_symbol == b.a_w.w_symbol;
}

static t_atom take_atom(struct args *args)
{
    if (args_peek_word(args))
        return (t_atom){A_SYMBOL, {.w_symbol = args_symbol(args, "the place")}};
    return (t_atom){A_FLOAT, {.w_float = (t_float)args_finite(args, "the place")}};
}

/* Reads a place. Returns the member who is there, or NOBODY. */
static int take_member(struct seats_object *self, struct args *args, struct member_place *place)
{
    place->atoms[0] = take_atom(args);
    place->atoms[1] = take_atom(args);
    for (int i = 0; i < MAX_ENSEMBLE_MEMBERS; i++)
        if (self->seating.members[i].is_listed &&
            is_same_atom(self->places[i].atoms[0], place->atoms[0]) &&
            is_same_atom(self->places[i].atoms[1], place->atoms[1]))
            return i;
    return NOBODY;
}

static void add_atom(struct output *output, t_atom atom)
{
    if (output && output->count < output->capacity) output->atoms[output->count++] = atom;
}

static void add_place(struct output *output, const struct member_place *place)
{
    add_atom(output, place->atoms[0]);
    add_atom(output, place->atoms[1]);
}

/* The caller may add to it. */
static struct output *tell_seat(struct seats_object *self, int seat, const char *verb)
{
    struct output *output = output_create("seat", 0);
    output_add_number(output, seat + 1);
    output_add_word(output, verb);
    ensemble_object_answer(&self->object, output);
    return output;
}

static void tell_member(struct seats_object *self, const char *selector, int member)
{
    struct output *output = output_create(selector, 0);
    add_place(output, &self->places[member]);
    ensemble_object_answer(&self->object, output);
}

static void tell_counts(struct seats_object *self, int seated, int standing)
{
    if (seated == self->told_seated && standing == self->told_standing) return;
    self->told_seated = seated;
    self->told_standing = standing;
    struct output *output = output_create("count", 0);
    output_add_number(output, seated);
    output_add_number(output, standing);
    ensemble_object_answer(&self->object, output);
}

static void tell_departures(struct seats_object *self)
{
    for (int i = 0; i < self->seating.seat_count; i++) {
        struct told_seat *told = &self->told[i];
        const struct seat *seat = &self->seating.seats[i];
        if (told->member == NOBODY ||
            (told->member == seat->member && strcmp(told->key->s_name, seat->key) == 0))
            continue;
        told->member = NOBODY;
        tell_seat(self, i, "gone");
    }
}

static void settle(struct seats_object *self)
{
    const double now = ensemble_object_seconds(&self->object);
    const int standing = self->is_open ? seating_assign(&self->seating, now) : 0;
    tell_departures(self);

    int seated = 0;
    for (int i = 0; i < self->seating.seat_count; i++) {
        const struct seat *seat = &self->seating.seats[i];
        const struct told_seat current = {gensym(seat->key[0] ? seat->key : "@"), seat->member};
        if (current.key != self->told[i].key)
            output_add_word(tell_seat(self, i, "name"), current.key->s_name);
        if (current.member != self->told[i].member)
            add_place(tell_seat(self, i, "here"), &self->places[current.member]);
        self->told[i] = current;
        seated += seat->member != NOBODY;
    }
    tell_counts(self, seated, standing);
    if (self->is_open) clock_delay(self->object.clock, SETTLE_MS);
}

static void tick(struct seats_object *self)
{
    settle(self);
    ensemble_object_send_answers(&self->object);
}

static void dismiss(struct seats_object *self, int member)
{
    if (member == NOBODY) return;
    seating_depart(&self->seating, member, ensemble_object_seconds(&self->object));
    tell_departures(self);
    if (self->is_open) tell_member(self, "remove", member);
}

static void join(void *object, struct args *args)
{
    struct seats_object *self = object;
    struct member_place place;
    const t_symbol *name = args_symbol(args, "the name");
    const int earlier = take_member(self, args, &place);
    if (!args_end(args)) return;

    char key[NAME_KEY_BYTES];
    name_to_key(name->s_name, key);
    dismiss(self, earlier);
    const int member = seating_arrive(&self->seating, key, ensemble_object_seconds(&self->object));
    if (member == NOBODY) return; /* `count` tells of a crowd long before */
    self->places[member] = place;
    if (self->is_open) tell_member(self, "add", member);
    settle(self);
}

static void leave(void *self, struct args *args)
{
    struct member_place place;
    const int member = take_member(self, args, &place);
    if (!args_end(args)) return;
    dismiss(self, member);
    settle(self);
}

static void hear(void *object, struct args *args)
{
    struct seats_object *self = object;
    struct member_place place;
    const int member = take_member(self, args, &place);
    if (args_end(args) && member != NOBODY)
        seating_hear(&self->seating, member, ensemble_object_seconds(&self->object));
}

static void pass_on(void *object, struct args *args)
{
    struct seats_object *self = object;
    struct member_place place;
    const int member = take_member(self, args, &place);
    const t_symbol *verb = args_symbol(args, "the verb");
    const double number = args_finite(args, "the number");
    const int seat = member == NOBODY ? NOBODY : seating_find(&self->seating, member);
    if (args_end(args) && seat != NOBODY)
        output_add_number(tell_seat(self, seat, verb->s_name), number);
}

static void set_open(void *object, struct args *args)
{
    struct seats_object *self = object;
    const bool is_open = args_flag(args, "the value");
    if (!args_end(args) || is_open == self->is_open) return;
    self->is_open = is_open;
    seating_unseat_all(&self->seating, ensemble_object_seconds(&self->object));
    for (int i = 0; i < MAX_ENSEMBLE_MEMBERS; i++)
        if (self->seating.members[i].is_listed) tell_member(self, is_open ? "add" : "remove", i);
    settle(self);
}

static void reserve(void *object, struct args *args)
{
    struct seats_object *self = object;
    const int seat = args_whole(args, "the seat", 1, self->seating.seat_count) - 1;
    const char *key = args_symbol(args, "the key")->s_name;
    if (!args_end(args) || strcmp(key, "@") == 0) return;
    seating_reserve(&self->seating, seat, key, ensemble_object_seconds(&self->object));
    settle(self);
}

static void forget(void *object, struct args *args)
{
    struct seats_object *self = object;
    if (!args_end(args)) return;
    seating_forget_absent(&self->seating);
    settle(self);
}

static const struct method METHODS[] = {
    {"open", "0|1", .run = set_open},
    {"join", "<name> <host> <port>", .run = join},
    {"leave", "<host> <port>", .run = leave},
    {"heard", "<host> <port>", .run = hear},
    {"tell", "<host> <port> <verb> <number>", .run = pass_on},
    {"seat", "<seat> <key>", .run = reserve},
    {"forget", "", .run = forget},
    {0},
};

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct seats_object *self = ensemble_object_create(seats_class, METHODS, (t_method)tick);
    struct args args = args_of_creation(&self->object.pd, "[seats]", count, atoms);
    const int asked = count > 0 ? args_whole(&args, "the seat count", 0, MAX_SEATS) : 0;
    const int seats = asked > 0 ? asked : DEFAULT_SEATS;
    args_end(&args);
    seating_init(&self->seating, seats);
    for (int i = 0; i < seats; i++) self->told[i] = (struct told_seat){gensym("@"), NOBODY};
    return self;
}

void ensemble_seats_object_setup(void)
{
    seats_class =
        ensemble_object_add_class("aoo_ensemble_seats", create, sizeof(struct seats_object));
}
