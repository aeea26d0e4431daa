/* Solves the linear equations over GF(256) that the FEC decoder makes of repair packets. The
 * unknowns are the missing fragments. The equations are kept in reduced row echelon form, so that a
 * fragment can be taken out as soon as they determine it. For the network thread. */
#pragma once

#include "stream/sink/shared/memory_budget.h"
#include "wire/message.h"

/* One bit of `used_columns` for each. It is more than one repair packet spans. */
enum { MAX_FEC_UNKNOWNS = 64 };

/* A missing fragment: everything about it except its bytes. */
struct fec_unknown {
    int64_t seq;
    struct data_message data;
};

struct fec_equation;

/* Begins as all zeros. */
struct fec_solver {
    uint64_t used_columns;
    struct fec_unknown unknowns[MAX_FEC_UNKNOWNS];
    struct fec_equation *equations[MAX_FEC_UNKNOWNS]; /* by the column that each is solved for */
};

void fec_solver_release(struct fec_solver *solver, struct memory_budget *budget);

/* The unknowns, each times its factor, add up to `sum`. */
void fec_solver_add(struct fec_solver *solver, const struct fec_unknown *unknowns,
                    const uint8_t *factors, int count, const uint8_t *sum, size_t size,
                    struct memory_budget *budget);

/* A fragment has arrived. If it is one of the unknowns, that is one more equation. */
void fec_solver_learn(struct fec_solver *solver, int64_t seq, const struct fragment *fragment,
                      struct memory_budget *budget);

/* Gives up the fragments of earlier blocks, and the equations that they are in. */
void fec_solver_forget_before(struct fec_solver *solver, int64_t seq, struct memory_budget *budget);

/* Takes out a fragment that is now known, with its bytes in `bytes`. False if there is none. */
bool fec_solver_take(struct fec_solver *solver, struct fec_unknown *solved,
                     uint8_t bytes[MAX_PACKET_BYTES], struct memory_budget *budget);
