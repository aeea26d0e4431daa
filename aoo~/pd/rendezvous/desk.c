#include "pd/rendezvous/desk.h"

#include "pd/number_text.h"
#include "peers/rendezvous/bounds.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A flood from the network must not hold up the audio. */
enum { BURST_NEWS = 256, BURST_BYTES = 64 << 10, MAX_SCHEDULED = 4096 };

/* One queue for all calls, so that answers keep their order if the patch calls back. False if the
 * object has been deleted meanwhile. */
static bool send_answers(struct desk *desk)
{
    for (struct output *output; (output = (struct output *)fifo_pop(&desk->answers));)
        if (!outlet_send(output->selector == gensym("float") ? &desk->left : &desk->right, output))
            return false;
    return true;
}

static void receive(struct desk *desk, t_symbol *selector, int count, t_atom *atoms)
{
    const struct method *method = method_find(desk->kind->methods, selector->s_name);
    if (method) {
        struct args args = args_of_message(&desk->pd, method->name, method->usage, count, atoms);
        args.method = method;
        method->run(desk, &args);
        send_answers(desk);
        return;
    }
    char names[MAXPDSTRING] = "";
    method_add_names(names, desk->kind->methods);
    post_error(&desk->pd, "no method for '%.100s'; expected one of %s", selector->s_name, names);
}

void desk_add_methods(t_class *class)
{
    class_addanything(class, receive);
}

static void report_problem(struct desk *desk, const struct rendezvous_event *event)
{
    post_error(&desk->pd, "%s", event->text);
    if (event->failure.action) desk_answer_failure(desk, event->failure, event->text);
}

static void fetch_news(struct desk *desk)
{
    clock_delay(desk->poll_clock, desk->kind->poll_ms);
    if (desk->kind->prepare) desk->kind->prepare(desk);
    if (!send_answers(desk)) return; /* those from its creation */
    size_t bytes = 0;
    for (int i = 0; i < BURST_NEWS && bytes < BURST_BYTES; i++) {
        struct rendezvous_event *event = desk->kind->take_news(desk);
        if (!event) return;
        if (event->kind == RENDEZVOUS_PROBLEM)
            report_problem(desk, event);
        else
            desk->kind->report(desk, event);
        bytes += event->content.size;
        free(event);
        if (!send_answers(desk)) return;
    }
}

static void set_due_clock(struct desk *desk)
{
    double due = 0;
    if (outlet_next_due(&desk->right, &due)) clock_set(desk->due_clock, due);
}

static void send_due(struct desk *desk)
{
    if (outlet_send_due(&desk->right)) set_due_clock(desk);
}

int desk_init(struct desk *desk, const struct desk_kind *kind, int count, const t_atom *atoms)
{
    desk->kind = kind;
    outlet_open(&desk->left, &desk->pd);
    outlet_open(&desk->right, &desk->pd);
    desk->poll_clock = clock_new(desk, (t_method)fetch_news);
    desk->due_clock = clock_new(desk, (t_method)send_due);
    clock_delay(desk->poll_clock, 0);

    struct args args = args_of_creation(&desk->pd, "[port]", count, atoms);
    const int port = args_remain(&args) ? args_whole(&args, "the port", 0, UINT16_MAX) : 0;
    args_end(&args);
    return port;
}

void desk_destroy(struct desk *desk)
{
    clock_free(desk->poll_clock);
    clock_free(desk->due_clock);
    outlet_close(&desk->left);
    outlet_close(&desk->right);
    fifo_free_all(&desk->answers);
}

void desk_answer(struct desk *desk, struct output *output)
{
    if (output) fifo_push(&desk->answers, &output->link);
}

void desk_answer_number(struct desk *desk, double number)
{
    struct output *output = output_create("float", 0);
    output_add_number(output, number);
    desk_answer(desk, output);
}

void desk_answer_failure(struct desk *desk, struct failure_name failure, const char *sentence)
{
    struct output *output = output_create("failure", 0);
    output_add_word(output, failure.action);
    output_add_word(output, failure.cause);
    output_add_word(output, sentence);
    desk_answer(desk, output);
}

bool desk_schedule(struct desk *desk, struct output *output, double delay_ms)
{
    int count = 0;
    for (const struct link *link = desk->right.waiting.first; link; link = link->next) count++;
    if (count == MAX_SCHEDULED) {
        free(output);
        return false;
    }
    /* Each is its own subject, since it is to wait for no other. */
    desk->scheduled_count = desk->scheduled_count % INT32_MAX + 1;
    outlet_schedule(&desk->right, output, &(struct endpoint){.id = desk->scheduled_count},
                    clock_getsystimeafter(delay_ms));
    set_due_clock(desk);
    return true;
}

const char *args_name(struct args *args, const char *what)
{
    if (isfinite(args_peek_number(args)))
        args_fail(args,
                  "%s is a number, which Pd does not keep as it was typed; expected a symbol. %s",
                  what, NUMBER_ADVICE);
    const char *name = args_symbol(args, what)->s_name;
    if (strlen(name) > MAX_NAME_BYTES)
        args_fail(args, "%s is too long; expected %d bytes at most", what, MAX_NAME_BYTES);
    return name;
}
