#include "stream/sink/network/fec_solver.h"

#include "codec/galois.h"

#include <stdlib.h>
#include <string.h>

struct fec_equation {
    uint8_t factors[MAX_FEC_UNKNOWNS];
    size_t size; /* the sum is zero from there on */
    uint8_t sum[MAX_PACKET_BYTES];
};

static bool is_used(const struct fec_solver *solver, int column)
{
    return solver->used_columns >> column & 1;
}

static void discard(struct fec_equation **equation, struct memory_budget *budget)
{
    if (*equation) memory_budget_give_back(budget, sizeof **equation);
    free(*equation);
    *equation = NULL;
}

void fec_solver_release(struct fec_solver *solver, struct memory_budget *budget)
{
    for (int i = 0; i < MAX_FEC_UNKNOWNS; i++) discard(&solver->equations[i], budget);
}

static int find_column(const struct fec_solver *solver, int64_t seq, int32_t index)
{
    for (int i = 0; i < MAX_FEC_UNKNOWNS && solver->used_columns >> i; i++)
        if (is_used(solver, i) && solver->unknowns[i].seq == seq &&
            solver->unknowns[i].data.fragment.index == index)
            return i;
    return -1;
}

static int add_column(struct fec_solver *solver, const struct fec_unknown *unknown)
{
    int column = find_column(solver, unknown->seq, unknown->data.fragment.index);
    if (column >= 0 || solver->used_columns == UINT64_MAX) return column;
    for (column = 0; is_used(solver, column);) column++;
    solver->used_columns |= UINT64_C(1) << column;
    solver->unknowns[column] = *unknown;
    return column;
}

static void eliminate(struct fec_equation *from, const struct fec_equation *solved, int column)
{
    const uint8_t factor = from->factors[column];
    if (factor == 0) return;
    galois_add_multiple(from->factors, solved->factors, factor, MAX_FEC_UNKNOWNS);
    galois_add_multiple(from->sum, solved->sum, factor, solved->size);
    if (solved->size > from->size) from->size = solved->size;
}

/* An equation is solved for its oldest unknown. That keeps it out of the other equations, which can
 * therefore stay when it is given up. */
static int oldest_column(const struct fec_solver *solver, const struct fec_equation *equation)
{
    int oldest = -1;
    for (int i = 0; i < MAX_FEC_UNKNOWNS; i++)
        if (equation->factors[i] &&
            (oldest < 0 || solver->unknowns[i].seq < solver->unknowns[oldest].seq))
            oldest = i;
    return oldest;
}

static void insert(struct fec_solver *solver, struct fec_equation *equation,
                   struct memory_budget *budget)
{
    for (int i = 0; i < MAX_FEC_UNKNOWNS; i++)
        if (solver->equations[i]) eliminate(equation, solver->equations[i], i);
    const int pivot = oldest_column(solver, equation);
    if (pivot < 0) {
        discard(&equation, budget);
        return;
    }
    const uint8_t inverse = galois_inverse(equation->factors[pivot]);
    galois_scale(equation->factors, inverse, MAX_FEC_UNKNOWNS);
    galois_scale(equation->sum, inverse, equation->size);
    for (int i = 0; i < MAX_FEC_UNKNOWNS; i++)
        if (solver->equations[i]) eliminate(solver->equations[i], equation, pivot);
    solver->equations[pivot] = equation;
}

void fec_solver_add(struct fec_solver *solver, const struct fec_unknown *unknowns,
                    const uint8_t *factors, int count, const uint8_t *sum, size_t size,
                    struct memory_budget *budget)
{
    if (size > MAX_PACKET_BYTES || !memory_budget_take(budget, sizeof(struct fec_equation))) return;
    struct fec_equation *equation = calloc(1, sizeof *equation);
    if (!equation) {
        memory_budget_give_back(budget, sizeof *equation);
        return;
    }
    memcpy(equation->sum, sum, size);
    equation->size = size;
    for (int i = 0; i < count; i++) {
        const int column = add_column(solver, &unknowns[i]);
        if (column < 0) {
            discard(&equation, budget);
            return;
        }
        equation->factors[column] = factors[i];
    }
    insert(solver, equation, budget);
}

void fec_solver_learn(struct fec_solver *solver, int64_t seq, const struct fragment *fragment,
                      struct memory_budget *budget)
{
    const int column = find_column(solver, seq, fragment->index);
    if (column >= 0)
        fec_solver_add(solver, &solver->unknowns[column], &(uint8_t){1}, 1, fragment->bytes,
                       fragment->size, budget);
}

void fec_solver_forget_before(struct fec_solver *solver, int64_t seq, struct memory_budget *budget)
{
    for (int column = 0; column < MAX_FEC_UNKNOWNS && solver->used_columns >> column; column++) {
        if (!is_used(solver, column) || solver->unknowns[column].seq >= seq) continue;
        for (int i = 0; i < MAX_FEC_UNKNOWNS; i++)
            if (solver->equations[i] && solver->equations[i]->factors[column])
                discard(&solver->equations[i], budget);
        solver->used_columns &= ~(UINT64_C(1) << column);
    }
}

static bool has_one_unknown(const struct fec_equation *equation)
{
    int count = 0;
    for (int i = 0; i < MAX_FEC_UNKNOWNS; i++) count += equation->factors[i] != 0;
    return count == 1;
}

bool fec_solver_take(struct fec_solver *solver, struct fec_unknown *solved,
                     uint8_t bytes[MAX_PACKET_BYTES], struct memory_budget *budget)
{
    for (int column = 0; column < MAX_FEC_UNKNOWNS && solver->used_columns >> column; column++) {
        if (!solver->equations[column] || !has_one_unknown(solver->equations[column])) continue;
        *solved = solver->unknowns[column];
        solved->data.fragment.bytes =
            memcpy(bytes, solver->equations[column]->sum, solved->data.fragment.size);
        discard(&solver->equations[column], budget);
        solver->used_columns &= ~(UINT64_C(1) << column);
        return true;
    }
    return false;
}
