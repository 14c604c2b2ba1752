/* Runs a recorded list of operations on a grid of rows and columns, or its exact slopes.
 *
 * It knows no circuit. `program_compile` differentiates the list, drops what no output needs, and sorts the
 * rest by what it varies with. `program_run` then works through each of those stages in blocks of points.
 * recording.py has the meaning of the operations, in this order.
 */
#include <setjmp.h>

#include "lanes.h"

enum {
    NUMBER, SCALAR, ROW, COLUMN, STATE,
    ADD, SUB, MUL, DIV, LESS, EQUAL, MIN, MAX, POW, WHERE,
    ABS, SQRT, EXP, EXPM1, LOG, LOG1P, TANH, SIN, COS,
    LIKE, FROZEN, SLOPE, LIKE_SLOPE,
    /* Made here: a b + c, c - a b, a b + c d, a b - c d; and the moves to and from memory. */
    MUL_ADD, MUL_SUB, DOT, CROSS, LOAD, FILL, STORE, OUTPUT
};
enum { BY_ROW = 1, BY_COLUMN = 2, BY_STATE = 4 };
enum { SCALARS, COLUMNS, ROWS, NEWTON, GRID, STAGES };
enum { DONE, GUARD_FAILED, UNSETTLED, NO_MEMORY };
enum { ZERO, ONE, HALF, BLOCK = 64, MOST_ITERATIONS = 60 };

/* Recording gives `op` and the first three operands. An input's place is its first operand. */
typedef struct { int op, in[4], varies; uint64_t follows; double number; } Node;
typedef struct { int key[4], node; } Entry;
typedef struct { int op, out, in[4]; } Step;

typedef struct {
    Step *steps;
    double *numbers;
    int first[STAGES + 1], homes[STAGES], registers, scalars, row_inputs, column_inputs, states;
    /* The homes of what `program_compile` has marked, less the outputs. Slopes have -1 guards. */
    int *search, guards;
} Program;

typedef struct {
    Node *nodes;
    Entry *table;
    int count, room, entries, slots, *scratch;
    /* For each input that slopes are taken by, the node of its own slope. */
    int *seeds;
    jmp_buf out_of_memory;
} Graph;

static int arity(int op) {
    static const char fused[] = {3, 3, 4, 4};
    if (op >= MUL_ADD) return fused[op - MUL_ADD];
    return op < ADD ? 0 : op < WHERE ? 2 : op == WHERE ? 3 : op == LIKE || op > FROZEN ? 2 : 1;
}

static void *grown(Graph *g, void *old, size_t bytes) {
    void *fresh = realloc(old, bytes + 1);
    if (!fresh) longjmp(g->out_of_memory, 1);
    return fresh;
}

/* ---- The graph. Equal nodes are one node, and zeros and ones are folded away. ---- */

static Entry *slot(Graph *g, const int key[4]) {
    uint64_t hash = 0;
    for (int k = 0; k < 4; k++) hash = (hash + (uint32_t)key[k]) * 0x9E3779B97F4A7C15u;
    for (size_t at = hash >> 33;; at++) {
        Entry *entry = &g->table[at & (g->slots - 1)];
        if (entry->node < 0 || !memcmp(entry->key, key, sizeof entry->key)) return entry;
    }
}

static int remember(Graph *g, const int key[4], int node) {
    if (2 * ++g->entries > g->slots) {
        Entry *old = g->table;
        int slots = g->slots;
        g->table = grown(g, NULL, (g->slots = slots ? 4 * slots : 4096) * sizeof(Entry));
        memset(g->table, -1, g->slots * sizeof(Entry));
        for (int k = 0; k < slots; k++)
            if (old[k].node >= 0) *slot(g, old[k].key) = old[k];
        free(old);
    }
    Entry *entry = slot(g, key);
    memcpy(entry->key, key, sizeof entry->key);
    return entry->node = node;
}

static int appended(Graph *g, Node node) {
    if (g->count == g->room) g->nodes = grown(g, g->nodes, (g->room += g->room + 1024) * sizeof node);
    g->nodes[g->count] = node;
    return g->count++;
}

static int made(Graph *g, int op, int a, int b, int c) {
    if ((op == ADD || op == MUL) && a > b) return made(g, op, b, a, c);
    if ((op == ADD && a == ZERO) || (op == MUL && a == ONE) || (op == WHERE && b == c)) return b;
    if (((op == MUL || op == DIV || op == FROZEN) && a == ZERO) || (op == SUB && b == ZERO)) return a;
    int key[4] = {op, a, b, c};
    if (g->slots && slot(g, key)->node >= 0) return slot(g, key)->node;
    Node node = {op, {a, b, c, 0}, 0, 0, 0.0};
    for (int k = 0; k < arity(op); k++) {
        node.varies |= g->nodes[node.in[k]].varies;
        node.follows |= g->nodes[node.in[k]].follows;
    }
    if (op == FROZEN || op == LESS || op == EQUAL) node.follows = 0;
    return remember(g, key, appended(g, node));
}

#define TWO(op, a, b) made(g, op, a, b, 0)
#define ONE_OF(op, a) made(g, op, a, 0, 0)

/* The slope of node f by the input `by`. With `like`, LIKE has the slope of its second operand. */
static int slope(Graph *g, int f, int by, int like) {
    if (f == by) return g->seeds[by];
    if (!(g->nodes[f].follows & g->nodes[by].follows) || g->nodes[f].op < ADD) return ZERO;
    int key[4] = {SLOPE + like, f, by, 0}, op = g->nodes[f].op, d;
    int a = g->nodes[f].in[0], b = g->nodes[f].in[1], c = g->nodes[f].in[2];
    if (slot(g, key)->node >= 0) return slot(g, key)->node;
    int da = slope(g, a, by, like), db = slope(g, b, by, like);
    switch (op) {
    case ADD: case SUB: d = TWO(op, da, db); break;
    case MUL: d = TWO(ADD, TWO(MUL, da, b), TWO(MUL, a, db)); break;
    case DIV: d = TWO(MUL, TWO(SUB, da, TWO(MUL, f, db)), TWO(DIV, ONE, b)); break;
    case MIN: d = made(g, WHERE, TWO(LESS, a, b), da, db); break;
    case MAX: d = made(g, WHERE, TWO(LESS, b, a), da, db); break;
    case POW:
        d = TWO(MUL, TWO(MUL, b, TWO(DIV, f, a)), da);
        d = TWO(ADD, d, TWO(MUL, TWO(MUL, f, ONE_OF(LOG, a)), db));
        break;
    case WHERE: d = made(g, WHERE, a, db, slope(g, c, by, like)); break;
    case ABS: d = made(g, WHERE, TWO(LESS, ZERO, a), da, TWO(SUB, ZERO, da)); break;
    case SQRT: d = TWO(MUL, TWO(DIV, HALF, f), da); break;
    case EXP: d = TWO(MUL, f, da); break;
    case EXPM1: d = TWO(MUL, ONE_OF(EXP, a), da); break;
    case LOG: d = TWO(MUL, TWO(DIV, ONE, a), da); break;
    case LOG1P: d = TWO(MUL, TWO(DIV, ONE, TWO(ADD, ONE, a)), da); break;
    case TANH: d = TWO(MUL, TWO(SUB, ONE, TWO(MUL, f, f)), da); break;
    case SIN: d = TWO(MUL, ONE_OF(COS, a), da); break;
    case COS: d = TWO(MUL, TWO(SUB, ZERO, ONE_OF(SIN, a)), da); break;
    default: d = like ? db : da;
    }
    return remember(g, key, d);
}

/* ---- From the graph to steps on registers. ---- */

static int stage_of(const Node *node) {
    if (node->varies & BY_COLUMN) return node->varies & BY_ROW ? GRID : COLUMNS;
    return node->varies & BY_STATE ? NEWTON : node->varies & BY_ROW ? ROWS : SCALARS;
}

static int valued(const Graph *g, int node) {
    while (g->nodes[node].op == LIKE || g->nodes[node].op == FROZEN) node = g->nodes[node].in[0];
    return node;
}

/* A sum takes in each product that only it uses, which halves the trips to memory. */
static void fuse(Graph *g, int *uses) {
    for (int f = 0; f < g->count; f++) {
        Node *node = &g->nodes[f];
        if (!uses[f] || (node->op != ADD && node->op != SUB)) continue;
        int a = node->in[0], b = node->in[1], add = node->op == ADD, own[2];
        for (int k = 0; k < 2; k++) {
            const Node *part = &g->nodes[node->in[k]];
            own[k] = part->op == MUL && uses[node->in[k]] == 1 && stage_of(part) == stage_of(node);
        }
        const int *left = g->nodes[a].in, *right = g->nodes[b].in;
        Node both = {add ? DOT : CROSS, {left[0], left[1], right[0], right[1]}, node->varies, 0, 0};
        Node second = {add ? MUL_ADD : MUL_SUB, {right[0], right[1], a, 0}, node->varies, 0, 0};
        Node first = {MUL_ADD, {left[0], left[1], b, 0}, node->varies, 0, 0};
        if (own[0] && own[1]) *node = both, uses[a] = uses[b] = 0;
        else if (own[1]) *node = second, uses[b] = 0;
        else if (own[0] && add) *node = first, uses[a] = 0;
    }
}

/* A home is where a value waits for a later stage: its stage, and its place there. */
#define HOME(stage, place) (1 + (stage) + STAGES * (place))

static void schedule(Graph *g, Program *p, const int *outputs, int count, int *kept, int keep) {
    int n = g->count, *uses = g->scratch = grown(g, NULL, 5 * (size_t)n * sizeof(int));
    int *home = uses + n, *left = home + n, *held = left + n, *spare = held + n;
    size_t steps = 0, room = count;
    memset(uses, 0, 2 * (size_t)n * sizeof(int));
    for (int k = 0; k < count; k++) uses[valued(g, outputs[k])] += 2;
    for (int k = 0; k < keep; k++) uses[kept[k] = valued(g, kept[k])] += 2, home[kept[k]] = -1;
    for (int f = n - 1; f >= 0; f--)
        for (int k = 0; uses[f] && k < arity(g->nodes[f].op); k++)
            uses[g->nodes[f].in[k] = valued(g, g->nodes[f].in[k])]++, room += 3;
    fuse(g, uses);
    int last_stage = ROWS;
    for (int k = 0; k < count; k++) {
        int varies = g->nodes[outputs[k]].varies;
        if (varies & BY_STATE && last_stage == ROWS) last_stage = NEWTON;
    }
    if (p->column_inputs) last_stage = GRID;
    for (int k = 0; k < count; k++)
        if (stage_of(&g->nodes[valued(g, outputs[k])]) != last_stage) home[valued(g, outputs[k])] = -1;
    for (int f = 0; f < n; f++)
        for (int k = 0; uses[f] && k < arity(g->nodes[f].op); k++)
            if (stage_of(&g->nodes[g->nodes[f].in[k]]) != stage_of(&g->nodes[f]))
                home[g->nodes[f].in[k]] = -1;
    p->homes[SCALARS] = p->scalars, p->homes[COLUMNS] = p->column_inputs;
    p->homes[ROWS] = p->row_inputs, p->homes[NEWTON] = p->states;
    p->steps = grown(g, NULL, (room + count) * sizeof(Step));
    p->numbers = grown(g, NULL, (p->scalars + (size_t)n) * sizeof(double));
    for (int f = 0; f < n; f++) {
        const Node *node = &g->nodes[f];
        int stage = stage_of(node);
        if (node->op > NUMBER && node->op < ADD) home[f] = HOME(stage, node->in[0]);
        else if (uses[f] && (home[f] || stage == SCALARS)) {
            if (stage == SCALARS) p->numbers[p->homes[stage]] = node->number;
            home[f] = HOME(stage, p->homes[stage]++);
        }
    }
    /* Outputs by their nodes, each list ending in -1. */
    int *next = g->seeds = grown(g, g->seeds, ((size_t)n + count) * sizeof(int)), *head = next + count;
    memset(head, -1, n * sizeof(int));
    for (int k = 0; k < count; k++) next[k] = head[valued(g, outputs[k])], head[valued(g, outputs[k])] = k;
    for (int stage = 0; stage < STAGES; stage++) {
        int registers = 0, spares = 0;
        p->first[stage] = (int)steps;
        memset(left, 0, n * sizeof(int)), memset(held, -1, n * sizeof(int));
        for (int f = 0; f < n; f++)
            if (uses[f] && stage_of(&g->nodes[f]) == stage)
                for (int k = 0; k < arity(g->nodes[f].op); k++) left[g->nodes[f].in[k]]++;
        for (int f = 0; f < n; f++) {
            const Node *node = &g->nodes[f];
            int own = uses[f] && node->op >= ADD && stage_of(node) == stage;
            int shown = stage == last_stage && head[f] >= 0, operands = own ? arity(node->op) : 1;
            if (!own && !shown) continue;
            Step step = {node->op, 0, {0, 0, 0, 0}};
            if (stage == SCALARS) {
                /* Each scalar is its own register. */
                for (int k = 0; k < operands; k++) step.in[k] = (home[node->in[k]] - 1) / STAGES;
                step.out = (home[f] - 1) / STAGES, p->steps[steps++] = step;
                continue;
            }
            for (int k = 0; k < operands; k++) {
                int in = own ? node->in[k] : f, from = (home[in] - 1) % STAGES;
                if (held[in] < 0) {
                    int fill = from == SCALARS || (stage == GRID && from != COLUMNS);
                    held[in] = spares ? spare[--spares] : registers++;
                    p->steps[steps++] = (Step){fill ? FILL : LOAD, held[in], {from, (home[in] - 1) / STAGES}};
                }
                step.in[k] = held[in];
            }
            if (own) {
                step.out = held[f] = spares ? spare[--spares] : registers++;
                p->steps[steps++] = step;
                for (int k = 0; k < operands; k++)
                    if (!--left[node->in[k]]) spare[spares++] = held[node->in[k]], held[node->in[k]] = -1;
                if (home[f]) p->steps[steps++] = (Step){STORE, held[f], {stage, (home[f] - 1) / STAGES}};
            }
            for (int k = head[f]; shown && k >= 0; k = next[k]) p->steps[steps++] = (Step){OUTPUT, held[f], {k}};
            if (!left[f]) spare[spares++] = held[f], held[f] = -1;
        }
        if (registers > p->registers) p->registers = registers;
    }
    p->first[STAGES] = (int)steps;
    for (int k = 0; k < keep; k++) kept[k] = home[kept[k]];
}

EXPORT void program_release(Program *p) {
    if (p) free(p->steps), free(p->numbers), free(p->search), free(p);
}

/* The `recorded` operations are rows of four integers; a NUMBER's operand is its place in `numbers`.
 * `marked` lists nodes: the outputs, the guards (each must not be zero), each state's guess and next
 * value, and the test that ends their search. With any inputs to take slopes `by`, the outputs are
 * those slopes, each times one further scalar, and the states are taken as found.
 */
EXPORT Program *program_compile(const int *recorded, int count, const double *numbers, const int *marked,
                        int outputs, int guards, const int *by, int unknowns) {
    Graph *g = calloc(1, sizeof(Graph));
    Program *p = calloc(1, sizeof(Program));
    int copies = unknowns ? unknowns : 1, inputs[STATE + 1] = {0}, bits = 0;
    int *node_of = malloc((2 * (size_t)count + (size_t)outputs * copies + 1) * sizeof(int));
    Program *volatile result = NULL;
    if (g && p && node_of && !setjmp(g->out_of_memory)) {
        int *seed_of = node_of + count, *wanted = seed_of + count;
        for (int k = 0; k < 3; k++) appended(g, (Node){NUMBER, {0}, 0, 0, k == HALF ? 0.5 : k});
        made(g, SQRT, ONE, 0, 0);
        /* Inputs come first, so that their seeds fit in a short list. */
        memset(seed_of, 0, count * sizeof(int));
        for (int k = 0; k < unknowns; k++)
            if (by[k] >= 0) seed_of[by[k]] = 1;
        for (int f = 0; f < count; f++) {
            int op = recorded[4 * f];
            static const int varies[] = {0, 0, BY_ROW, BY_COLUMN, BY_ROW | BY_STATE};
            if (op == NUMBER || op >= ADD) continue;
            uint64_t bit = op == STATE || op == ROW || seed_of[f] ? (uint64_t)1 << bits++ % 64 : 0;
            node_of[f] = appended(g, (Node){op, {inputs[op]++}, varies[op], bit, 0.0});
        }
        g->seeds = grown(g, NULL, g->count * sizeof(int));
        for (int f = g->count - 1; f >= 0; f--) g->seeds[f] = ONE;
        for (int f = 0; f < count; f++) {
            const int *row = recorded + 4 * f;
            int op = row[0], in[3] = {0, 0, 0};
            for (int k = 0; k < arity(op); k++) in[k] = node_of[row[1 + k]];
            if (op == NUMBER) {
                double x = numbers[row[1]];
                node_of[f] = x == 0 ? ZERO : x == 1 ? ONE : appended(g, (Node){op, {0}, 0, 0, x});
            } else if (op >= SLOPE) node_of[f] = slope(g, in[0], in[1], op == LIKE_SLOPE);
            else if (op >= ADD) node_of[f] = made(g, op, in[0], in[1], in[2]);
        }
        for (int k = 0; k < unknowns; k++) {
            int seed = appended(g, (Node){SCALAR, {inputs[SCALAR]++}, 0, 0, 0.0});
            if (by[k] >= 0) g->seeds[node_of[by[k]]] = seed;
        }
        for (int k = 0; k < copies * outputs; k++) {
            int f = node_of[marked[k % outputs]], x = unknowns ? by[k / outputs] : 0;
            wanted[k] = !unknowns ? f : x < 0 ? ZERO : slope(g, f, node_of[x], 0);
        }
        p->scalars = inputs[SCALAR], p->states = inputs[STATE];
        p->row_inputs = inputs[ROW], p->column_inputs = inputs[COLUMN];
        int keep = unknowns ? 0 : guards + 2 * p->states + !!p->states;
        p->search = grown(g, NULL, keep * sizeof(int));
        for (int k = 0; k < keep; k++) p->search[k] = node_of[marked[outputs + k]];
        p->guards = unknowns ? -1 : guards;
        schedule(g, p, wanted, copies * outputs, p->search, keep);
        result = p;
    }
    if (g) free(g->nodes), free(g->table), free(g->seeds), free(g->scratch);
    free(g), free(node_of);
    if (!result) program_release(p);
    return result;
}

/* ---- Running. ---- */

typedef struct {
    double *registers, *homes[STAGES], *out;
    /* `length` is that of a stage's homes. Outputs lie in groups, `width` of them side by side. */
    size_t length[STAGES], points, width;
} Memory;

#define ARITHMETIC(EACH, CALL) \
    case ADD: EACH(a[i] + b[i]); \
    case SUB: EACH(a[i] - b[i]); \
    case MUL: EACH(a[i] * b[i]); \
    case DIV: EACH(a[i] / b[i]); \
    case MUL_ADD: EACH(a[i] * b[i] + c[i]); \
    case MUL_SUB: EACH(c[i] - a[i] * b[i]); \
    case DOT: EACH(a[i] * b[i] + c[i] * d[i]); \
    case CROSS: EACH(a[i] * b[i] - c[i] * d[i]); \
    case LESS: EACH(a[i] < b[i] ? 1.0 : 0.0); \
    case EQUAL: EACH(a[i] == b[i] ? 1.0 : 0.0); \
    case MIN: EACH(b[i] < a[i] ? b[i] : a[i]); \
    case MAX: EACH(b[i] > a[i] ? b[i] : a[i]); \
    case WHERE: EACH(chosen(a[i] != 0, b[i], c[i])); \
    case ABS: EACH(fabs(a[i])); \
    case SQRT: EACH(sqrt(a[i])); \
    case EXP: EACH(lane_exp(a[i])); \
    case EXPM1: EACH(lane_expm1(a[i])); \
    case LOG: EACH(lane_log(a[i])); \
    case LOG1P: EACH(lane_log1p(a[i])); \
    case TANH: EACH(lane_tanh(a[i])); \
    case POW: CALL(pow(a[i], b[i])); \
    case SIN: CALL(sin(a[i])); \
    case COS: CALL(cos(a[i]));

#define ONCE(value) x[s->out] = value; break
static void run_scalars(const Program *p, double *x) {
    for (const Step *s = p->steps; s < p->steps + p->first[COLUMNS]; s++) {
        const double *a = x + s->in[0], *b = x + s->in[1], *c = x + s->in[2], *d = x + s->in[3];
        const int i = 0;
        switch (s->op) { ARITHMETIC(ONCE, ONCE) }
    }
}

/* Arithmetic goes on to a whole number of lanes, where nothing reads the surplus. */
#define BY_LANES(value) _Pragma("omp simd") for (size_t i = 0; i < whole; i++) o[i] = value; break
#define BY_POINT(value) for (size_t i = 0; i < n; i++) o[i] = value; break

/* For the `n` points from `at` on: along the rows, or along the columns of one `row`. */
WIDEST static void run_block(const Program *p, const Memory *m, int stage, size_t row, size_t at, size_t n) {
    double *r = m->registers;
    size_t point = row * m->length[COLUMNS] + at, whole = (n + LANES - 1) / LANES * LANES;
    for (const Step *s = p->steps + p->first[stage]; s < p->steps + p->first[stage + 1]; s++) {
        double *o = r + BLOCK * s->out;
        if (s->op < LOAD) {
            const double *a = r + BLOCK * s->in[0], *b = r + BLOCK * s->in[1];
            const double *c = r + BLOCK * s->in[2], *d = r + BLOCK * s->in[3];
            switch (s->op) { ARITHMETIC(BY_LANES, BY_POINT) }
        } else if (s->op == OUTPUT) {
            unsigned width = m->width, group = s->in[0] / width;
            double *to = m->out + (group * m->points + point) * width + s->in[0] % width;
            if (width == 1) memcpy(to, o, n * sizeof(double));
            else for (size_t i = 0; i < n; i++) to[i * width] = o[i];
        } else {
            double *home = m->homes[s->in[0]] + s->in[1] * m->length[s->in[0]];
            double x = s->op == FILL ? home[s->in[0] == SCALARS ? 0 : row] : 0.0;
            switch (s->op) {
            case FILL: BY_LANES(x);
            case LOAD: BY_LANES(home[at + i]);
            case STORE: memcpy(home + at, o, n * sizeof(double));
            }
        }
    }
}

static double at_home(const Memory *m, int home, size_t row) {
    int stage = (home - 1) % STAGES;
    return m->homes[stage][(home - 1) / STAGES * m->length[stage] + (stage == SCALARS ? 0 : row)];
}

/* Newton's method for one block of rows. The outputs hold at the states that it leaves. */
static int settle(const Program *p, const Memory *m, size_t at, size_t n) {
    const int *search = p->search + p->guards;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        for (int k = 0; k < p->states; k++)
            for (size_t row = at; row < at + n; row++)
                m->homes[NEWTON][k * m->length[NEWTON] + row] = at_home(m, search[2 * k + !!iteration], row);
        run_block(p, m, NEWTON, 0, at, n);
        size_t row = at;
        while (row < at + n && at_home(m, search[2 * p->states], row) != 0) row++;
        if (row == at + n) return DONE;
    }
    return UNSETTLED;
}

/* Inputs by row and by column, and the states, have one input after another. */
EXPORT int program_run(const Program *p, const double *scalars, const double *by_row, int rows,
               const double *by_column, int columns, double *states, double *out, int width) {
    Memory m = {0, {0}, out, {1, columns, rows, rows, 0}, (size_t)rows * (columns ? columns : 1), width};
    size_t size = (size_t)p->registers * BLOCK + 2 * LANES;
    for (int stage = 0; stage < STAGES; stage++) size += p->homes[stage] * m.length[stage];
    double *whole = malloc(size * sizeof(double));
    if (!whole) return NO_MEMORY;
    m.registers = (double *)(((uintptr_t)whole + 63) & ~(uintptr_t)63);
    m.homes[0] = m.registers + (size_t)p->registers * BLOCK;
    for (int k = 1; k < STAGES; k++) m.homes[k] = m.homes[k - 1] + p->homes[k - 1] * m.length[k - 1];
    memcpy(m.homes[SCALARS], p->numbers, p->homes[SCALARS] * sizeof(double));
    const double *given[] = {scalars, by_column, by_row, states};
    const int counts[] = {p->scalars, p->column_inputs, p->row_inputs, p->guards < 0 ? p->states : 0};
    for (int k = 0; k < GRID; k++)
        if (counts[k]) memcpy(m.homes[k], given[k], counts[k] * m.length[k] * sizeof(double));
    run_scalars(p, m.homes[SCALARS]);
    int status = DONE, searches = p->guards >= 0 && p->states;
    for (int k = 0; k < p->guards; k++)
        if (at_home(&m, p->search[k], 0) == 0) status = GUARD_FAILED;
    for (int stage = COLUMNS; stage < STAGES; stage++) {
        size_t length = m.length[stage == GRID ? COLUMNS : stage], blocks = (length + BLOCK - 1) / BLOCK;
        size_t each = blocks ? ((length + blocks - 1) / blocks + LANES - 1) / LANES * LANES : 0;
        for (size_t at = 0; at < length && !status; at += each) {
            size_t n = length - at < each ? length - at : each;
            if (stage == NEWTON && searches) status = settle(p, &m, at, n);
            else for (int row = 0; row < (stage == GRID ? rows : 1); row++) run_block(p, &m, stage, row, at, n);
        }
    }
    if (searches && !status) memcpy(states, m.homes[NEWTON], (size_t)p->states * rows * sizeof(double));
    free(whole);
    return status;
}

/* The build gives the checksum of this file, by which an outdated library is told. */
EXPORT unsigned long source_checksum(void) { return CHECKSUM; }
