/* Arithmetic on small arrays, for which NumPy's calls cost more than the work. It knows nothing of
 * robots. A runner runs a tape, on one state or on a batch, and `wide_svd` decomposes a matrix.
 *
 * The registers hold the arguments, then the constants, then what instructions write. A runner
 * does not change once it is made, and each call has registers of its own, so threads can share it.
 */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <float.h>
#include <math.h>
#include <numpy/arrayobject.h>

enum { LANES = 32, MOST_ARGUMENTS = 4, MOST_RESULTS = 4, MOST_AXES = 4 };
enum { STACK_REGISTERS = 1024, MOST_REGISTERS = 1 << 24 };

/* sign 1 or -1:  target = a * b + sign * c * d
 * sign 0:        target = cos(a), b = sin(a)  */
typedef struct { npy_int32 sign, target, a, b, c, d; } Instruction;
typedef struct { npy_int32 sign, source; } Output;
typedef struct { int axes; npy_intp size, shape[1 + MOST_AXES]; /* [0] is for a batch */ } Result;

typedef struct {
    PyObject_HEAD
    PyArrayObject *constants, *instructions, *outputs; /* private copies */
    Py_ssize_t argument_count, result_count, input_count, register_count;
    Py_ssize_t argument_sizes[MOST_ARGUMENTS];
    Result results[MOST_RESULTS];
    double largest;
} Runner;

/* The arithmetic. Inlined with a constant `lanes`, its loops vanish or are vectorised. */

#define INLINE static inline __attribute__((always_inline))

/* Adding and taking away this rounds to an integer, where doubles have no excess precision. */
static const double ROUNDER = 0x1.8p52;
static const double LARGEST_QUICK_ANGLE = FLT_EVAL_METHOD == 0 ? 1e6 : 0.0;
/* The head has few enough bits that its product with a count of half turns is exact. */
static const double PI_HEAD = 0x1.921fb544p1, PI_TAIL = 0x1.0b4611a626331p-33;

/* Taylor series on [-pi/2, pi/2], since no compiler may vectorise libm's functions. */
INLINE void cos_sin(const double *restrict x, double *restrict c, double *restrict s, int lanes)
{
    for (int i = 0; i < lanes; i++) {
        double half_turns = (x[i] * (1 / Py_MATH_PI) + ROUNDER) - ROUNDER;
        double odd = half_turns - 2 * ((0.5 * half_turns + ROUNDER) - ROUNDER);
        double sign = 1 - 2 * odd * odd;
        double r = (x[i] - half_turns * PI_HEAD) - half_turns * PI_TAIL, rr = r * r;
        double cosine = 0, sine = 0, factorial = 51090942171709440000.0; /* 21! */
#pragma GCC unroll 10
        for (int n = 21; n > 1; n -= 2) {
            sine = 1 / factorial - rr * sine;
            cosine = n / factorial - rr * cosine;
            factorial /= n * (n - 1);
        }
        c[i] = sign * (1 - rr * cosine);
        s[i] = sign * (r - r * rr * sine);
    }
    for (int i = 0; i < lanes; i++) {
        if (!(fabs(x[i]) < LARGEST_QUICK_ANGLE)) {
            c[i] = cos(x[i]);
            s[i] = sin(x[i]);
        }
    }
}

INLINE void two_products(double *restrict target, const double *a, const double *b, double sign,
                         const double *c, const double *d, int lanes)
{
    for (int i = 0; i < lanes; i++)
        target[i] = a[i] * b[i] + sign * c[i] * d[i];
}

INLINE void execute(const Runner *self, double *r, int lanes)
{
    const Instruction *each = PyArray_DATA(self->instructions);
    for (const Instruction *end = each + PyArray_DIM(self->instructions, 0); each < end; each++) {
        double *target = r + each->target * lanes, *a = r + each->a * lanes;
        double *b = r + each->b * lanes;
        if (each->sign)
            two_products(target, a, b, each->sign, r + each->c * lanes, r + each->d * lanes, lanes);
        else
            cos_sin(a, target, b, lanes);
    }
}

INLINE void load_constants(const Runner *self, double *r, int lanes)
{
    const double *constants = PyArray_DATA(self->constants);
    for (npy_intp index = 0, count = PyArray_DIM(self->constants, 0); index < count; index++)
        for (int i = 0; i < lanes; i++)
            r[(self->input_count + index) * lanes + i] = constants[index];
}

/* Copies one lane's outputs to a row of each result. */
INLINE void store(const Runner *self, const double *lane, int lanes, PyObject **arrays,
                  npy_intp row)
{
    const Output *output = PyArray_DATA(self->outputs);
    for (Py_ssize_t index = 0; index < self->result_count; index++) {
        npy_intp size = self->results[index].size;
        double *values = (double *)PyArray_DATA((PyArrayObject *)arrays[index]) + row * size;
        for (npy_intp i = 0; i < size; i++, output++)
            values[i] = output->sign * lane[output->source * lanes];
    }
}

/* Calls. */

/* One array, or a tuple of several; `arrays` borrows them. `rows` is negative for one state. */
static PyObject *new_results(const Runner *self, npy_intp rows, PyObject **arrays)
{
    PyObject *tuple = NULL;
    if (self->result_count > 1 && !(tuple = PyTuple_New(self->result_count)))
        return NULL;
    for (Py_ssize_t index = 0; index < self->result_count; index++) {
        Result result = self->results[index];
        result.shape[0] = rows;
        npy_intp *shape = result.shape + (rows < 0);
        arrays[index] = PyArray_SimpleNew(result.axes + (rows >= 0), shape, NPY_DOUBLE);
        if (!tuple || !arrays[index]) {
            Py_XDECREF(tuple);
            return arrays[index];
        }
        PyTuple_SET_ITEM(tuple, index, arrays[index]);
    }
    return tuple;
}

static int holds_doubles(PyObject *object, int axes, npy_intp last_size)
{
    PyArrayObject *array = (PyArrayObject *)object;
    return PyArray_CheckExact(object) && PyArray_TYPE(array) == NPY_DOUBLE
        && PyArray_ISBEHAVED_RO(array) && PyArray_NDIM(array) == axes
        && PyArray_DIM(array, axes - 1) == last_size;
}

/* False, with no exception, for anything but an array, list or tuple of `size` plain numbers. */
static int read_state(PyObject *state, Py_ssize_t size, double *values)
{
    if (holds_doubles(state, 1, size)) {
        for (Py_ssize_t i = 0; i < size; i++)
            values[i] = *(double *)PyArray_GETPTR1((PyArrayObject *)state, i);
        return 1;
    }
    if (!(PyList_CheckExact(state) || PyTuple_CheckExact(state)) || Py_SIZE(state) != size)
        return 0;
    for (Py_ssize_t i = 0; i < size; i++) {
        PyObject *item = PySequence_Fast_GET_ITEM(state, i);
        int overflows = 0;
        if (PyFloat_Check(item))
            values[i] = PyFloat_AS_DOUBLE(item);
        else if (PyLong_CheckExact(item))
            values[i] = (double)PyLong_AsLongLongAndOverflow(item, &overflows);
        else
            return 0;
        if (overflows)
            return 0;
    }
    return 1;
}

INLINE PyObject *run_state(Runner *self, PyObject *const *arguments, Py_ssize_t count, int checks)
{
    double stack[STACK_REGISTERS], *r = stack;
    if (self->register_count > STACK_REGISTERS && !(r = PyMem_New(double, self->register_count)))
        return PyErr_NoMemory();
    int fits = count == self->argument_count;
    for (Py_ssize_t index = 0, start = 0; fits && index < count; index++) {
        fits = read_state(arguments[index], self->argument_sizes[index], r + start);
        start += self->argument_sizes[index];
    }
    for (Py_ssize_t i = 0; checks && fits && i < self->input_count; i++)
        fits = fabs(r[i]) < self->largest;
    PyObject *arrays[MOST_RESULTS], *results = NULL;
    if (fits && (results = new_results(self, -1, arrays))) {
        load_constants(self, r, 1);
        execute(self, r, 1);
        store(self, r, 1, arrays, 0);
    }
    if (r != stack)
        PyMem_Free(r);
    if (fits)
        return results;
    if (checks)
        Py_RETURN_NONE;
    return PyErr_Format(PyExc_ValueError, "the arguments do not fit the tape");
}

static PyObject *run(PyObject *self, PyObject *const *arguments, Py_ssize_t count)
{
    return run_state((Runner *)self, arguments, count, 0);
}

static PyObject *try_run(PyObject *self, PyObject *const *arguments, Py_ssize_t count)
{
    return run_state((Runner *)self, arguments, count, 1);
}

static PyObject *run_batch(PyObject *object, PyObject *const *arguments, Py_ssize_t count)
{
    const Runner *self = (Runner *)object;
    /* Noted now, since another thread may reshape an array once the GIL is released. */
    struct { const char *data; npy_intp row_step, column_step; } batches[MOST_ARGUMENTS];
    npy_intp rows = 0;
    int fits = count == self->argument_count;
    for (Py_ssize_t index = 0; fits && index < count; index++) {
        PyArrayObject *array = (PyArrayObject *)arguments[index];
        fits = holds_doubles(arguments[index], 2, self->argument_sizes[index])
            && (index == 0 || PyArray_DIM(array, 0) == rows);
        if (fits) {
            rows = PyArray_DIM(array, 0);
            batches[index].data = PyArray_DATA(array);
            batches[index].row_step = PyArray_STRIDE(array, 0);
            batches[index].column_step = PyArray_STRIDE(array, 1);
        }
    }
    if (!fits)
        return PyErr_Format(PyExc_ValueError, "the arguments do not fit the tape");
    double *r = PyMem_Calloc(self->register_count, LANES * sizeof(double));
    if (!r)
        return PyErr_NoMemory();
    PyObject *arrays[MOST_RESULTS], *results = new_results(self, rows, arrays);
    if (results) {
        Py_BEGIN_ALLOW_THREADS
        load_constants(self, r, LANES);
        for (npy_intp first = 0; first < rows; first += LANES) {
            int used = rows - first < LANES ? (int)(rows - first) : LANES;
            double *input = r;
            for (Py_ssize_t index = 0; index < count; index++) {
                for (npy_intp column = 0; column < self->argument_sizes[index]; column++) {
                    const char *top = batches[index].data + column * batches[index].column_step;
                    for (int i = 0; i < used; i++)
                        input[i] = *(const double *)(top + (first + i) * batches[index].row_step);
                    input += LANES;
                }
            }
            execute(self, r, LANES);
            for (int i = 0; i < used; i++)
                store(self, r + i, LANES, arrays, first + i);
        }
        Py_END_ALLOW_THREADS
    }
    PyMem_Free(r);
    return results;
}

/* Taking a tape. */

/* Reads a tuple of up to `most` sizes; returns their count, or -1. */
static Py_ssize_t read_sizes(PyObject *tuple, Py_ssize_t most, Py_ssize_t *sizes)
{
    if (!PyTuple_Check(tuple) || PyTuple_GET_SIZE(tuple) > most)
        return -1;
    for (Py_ssize_t index = 0; index < PyTuple_GET_SIZE(tuple); index++) {
        sizes[index] = PyLong_AsSsize_t(PyTuple_GET_ITEM(tuple, index));
        if (sizes[index] < 0 || sizes[index] > MOST_REGISTERS)
            return -1;
    }
    return PyTuple_GET_SIZE(tuple);
}

static int take_shapes(Runner *self, PyObject *sizes, PyObject *shapes)
{
    self->argument_count = read_sizes(sizes, MOST_ARGUMENTS, self->argument_sizes);
    self->result_count = PyTuple_GET_SIZE(shapes);
    if (self->argument_count < 1 || self->result_count < 1 || self->result_count > MOST_RESULTS)
        return 0;
    for (Py_ssize_t index = 0; index < self->argument_count; index++)
        self->input_count += self->argument_sizes[index];
    npy_intp outputs_left = PyArray_DIM(self->outputs, 0);
    for (Py_ssize_t index = 0; index < self->result_count; index++) {
        Result *result = &self->results[index];
        Py_ssize_t shape[MOST_AXES];
        double size = 1; /* a double cannot overflow here */
        result->axes = (int)read_sizes(PyTuple_GET_ITEM(shapes, index), MOST_AXES, shape);
        for (int axis = 0; axis < result->axes; axis++)
            size *= (double)(result->shape[1 + axis] = shape[axis]);
        if (result->axes < 0 || size > (double)outputs_left)
            return 0;
        outputs_left -= result->size = (npy_intp)size;
    }
    return outputs_left == 0;
}

/* Nothing is read before it is written, and no instruction writes what it reads or was given. */
static int has_sound_indices(const Runner *self, char *written)
{
    npy_intp given = self->input_count + PyArray_DIM(self->constants, 0);
    if (given > self->register_count)
        return 0;
    memset(written, 1, given);
#define READABLE(index) (0 <= (index) && (index) < self->register_count && written[index])
#define WRITABLE(index) (given <= (index) && (index) < self->register_count && (index) != x->a)
    const Instruction *x = PyArray_DATA(self->instructions);
    for (const Instruction *end = x + PyArray_DIM(self->instructions, 0); x < end; x++) {
        if (!READABLE(x->a) || !WRITABLE(x->target) || x->target == x->b)
            return 0;
        if (x->sign == 0 && WRITABLE(x->b))
            written[x->b] = 1;
        else if ((x->sign != 1 && x->sign != -1) || x->target == x->c || x->target == x->d
                 || !READABLE(x->b) || !READABLE(x->c) || !READABLE(x->d))
            return 0;
        written[x->target] = 1;
    }
    const Output *y = PyArray_DATA(self->outputs);
    for (const Output *end = y + PyArray_DIM(self->outputs, 0); y < end; y++)
        if ((y->sign != 1 && y->sign != -1) || !READABLE(y->source))
            return 0;
    return 1;
}

static PyArrayObject *copy_of(PyObject *values, int type, int axes)
{
    int flags = NPY_ARRAY_IN_ARRAY | NPY_ARRAY_ENSURECOPY | NPY_ARRAY_ENSUREARRAY;
    PyArray_Descr *kind = PyArray_DescrFromType(type);
    return (PyArrayObject *)PyArray_FromAny(values, kind, axes, axes, flags, NULL);
}

static PyObject *runner_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    static char *names[] = {
        "sizes", "constants", "instructions", "outputs", "shapes", "registers", "largest", NULL};
    PyObject *sizes, *constants, *instructions, *outputs, *shapes;
    Runner *self = (Runner *)type->tp_alloc(type, 0);
    if (!self
        || !PyArg_ParseTupleAndKeywords(arguments, keywords, "OOOOO!nd", names, &sizes, &constants,
                                        &instructions, &outputs, &PyTuple_Type, &shapes,
                                        &self->register_count, &self->largest)
        || !(self->constants = copy_of(constants, NPY_DOUBLE, 1))
        || !(self->instructions = copy_of(instructions, NPY_INT32, 2))
        || !(self->outputs = copy_of(outputs, NPY_INT32, 2))) {
        Py_XDECREF(self);
        return NULL;
    }
    char *written = NULL;
    if (self->register_count < 0 || self->register_count > MOST_REGISTERS
        || PyArray_DIM(self->instructions, 1) != 6 || PyArray_DIM(self->outputs, 1) != 2
        || !take_shapes(self, sizes, shapes))
        PyErr_SetString(PyExc_ValueError, "the tape's sizes and shapes do not agree");
    else if (!(written = PyMem_Calloc(self->register_count, 1)))
        PyErr_NoMemory();
    else if (!has_sound_indices(self, written))
        PyErr_SetString(PyExc_ValueError, "the tape has an unsound index");
    PyMem_Free(written);
    if (PyErr_Occurred())
        Py_CLEAR(self);
    return (PyObject *)self;
}

static void runner_dealloc(PyObject *object)
{
    Runner *self = (Runner *)object;
    Py_XDECREF(self->constants);
    Py_XDECREF(self->instructions);
    Py_XDECREF(self->outputs);
    Py_TYPE(object)->tp_free(object);
}

/* The singular value decomposition, by one-sided Jacobi rotations. Rotating pairs of rows until all
 * rows are orthogonal gives Q A = diag(s) Vt, so U is the transpose of Q. */

enum { MOST_ROWS = 6, MOST_COLUMNS = 32 }; /* a Jacobian of 32 joints; NumPy takes larger ones */
enum { MOST_SWEEPS = 20 };                 /* about six are usual */
static const double ORTHOGONAL = 1e-15;    /* a smaller cosine between rows is rounding error */
static const double FULL_RANK = 1e-9;      /* a row below this share of the longest is noise */

/* One row of Q A, the same row of Q, and the first one's length, which ends as a singular value. */
typedef struct { double of_a[MOST_COLUMNS], of_q[MOST_ROWS], length; } Row;

static double dot(const double *x, const double *y, int size)
{
    double sum = 0;
    for (int i = 0; i < size; i++)
        sum += x[i] * y[i];
    return sum;
}

static void rotate(double *x, double *y, int size, double cosine, double sine)
{
    for (int i = 0; i < size; i++) {
        double old_x = x[i];
        x[i] = cosine * old_x - sine * y[i];
        y[i] = sine * old_x + cosine * y[i];
    }
}

/* Makes two rows orthogonal. False if they were so already. */
static int rotate_apart(Row *x, Row *y, int columns)
{
    double xx = dot(x->of_a, x->of_a, columns), yy = dot(y->of_a, y->of_a, columns);
    double xy = dot(x->of_a, y->of_a, columns);
    if (fabs(xy) <= ORTHOGONAL * sqrt(xx) * sqrt(yy))
        return 0;
    double cotangent = (yy - xx) / (2 * xy); /* of twice the angle */
    double tangent = copysign(1, cotangent) / (fabs(cotangent) + sqrt(1 + cotangent * cotangent));
    double cosine = 1 / sqrt(1 + tangent * tangent);
    rotate(x->of_a, y->of_a, columns, cosine, cosine * tangent);
    rotate(x->of_q, y->of_q, MOST_ROWS, cosine, cosine * tangent);
    return 1;
}

static int longer_first(const void *x, const void *y)
{
    double difference = ((const Row *)y)->length - ((const Row *)x)->length;
    return (difference > 0) - (difference < 0);
}

/* Makes all rows orthogonal, and sorts them by length. False unless they have full rank. */
static int orthogonalise(Row *rows, int count, int columns)
{
    for (int sweep = 0, rotations = 1; rotations; sweep++) {
        if (sweep == MOST_SWEEPS)
            return 0;
        rotations = 0;
        for (int i = 0; i < count; i++)
            for (int j = i + 1; j < count; j++)
                rotations += rotate_apart(&rows[i], &rows[j], columns);
    }
    for (int i = 0; i < count; i++)
        rows[i].length = sqrt(dot(rows[i].of_a, rows[i].of_a, columns));
    qsort(rows, count, sizeof(Row), longer_first);
    return rows[0].length > FULL_RANK && rows[count - 1].length > FULL_RANK * rows[0].length;
}

static PyObject *wide_svd(PyObject *module, PyObject *matrix)
{
    PyArrayObject *a = (PyArrayObject *)matrix;
    if (!PyArray_Check(matrix) || PyArray_NDIM(a) != 2)
        Py_RETURN_NONE;
    npy_intp count = PyArray_DIM(a, 0), columns = PyArray_DIM(a, 1);
    int fits = 0 < count && count <= MOST_ROWS && count <= columns && columns <= MOST_COLUMNS;
    if (!fits || !holds_doubles(matrix, 2, columns))
        Py_RETURN_NONE;
    Row rows[MOST_ROWS] = {0};
    for (npy_intp i = 0; i < count; i++) {
        rows[i].of_q[i] = 1;
        for (npy_intp j = 0; j < columns; j++)
            rows[i].of_a[j] = *(double *)PyArray_GETPTR2(a, i, j);
    }
    if (!orthogonalise(rows, (int)count, (int)columns))
        Py_RETURN_NONE;

    npy_intp square[] = {count, count};
    PyArrayObject *u = (PyArrayObject *)PyArray_SimpleNew(2, square, NPY_DOUBLE);
    PyArrayObject *s = (PyArrayObject *)PyArray_SimpleNew(1, square, NPY_DOUBLE);
    PyArrayObject *vt = (PyArrayObject *)PyArray_SimpleNew(2, PyArray_DIMS(a), NPY_DOUBLE);
    for (npy_intp i = 0; u && s && vt && i < count; i++) {
        *(double *)PyArray_GETPTR1(s, i) = rows[i].length;
        for (npy_intp j = 0; j < count; j++)
            *(double *)PyArray_GETPTR2(u, j, i) = rows[i].of_q[j];
        for (npy_intp j = 0; j < columns; j++)
            *(double *)PyArray_GETPTR2(vt, i, j) = rows[i].of_a[j] / rows[i].length;
    }
    return Py_BuildValue("NNN", u, s, vt); /* if one is NULL, this releases the others and fails */
}

/* The module. */

#define FASTCALL(name, doc) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, doc}
static PyMethodDef methods[] = {
    FASTCALL(run, "The results for one state."),
    FASTCALL(try_run, "The same; None unless the arguments fit and all numbers are below largest."),
    FASTCALL(run_batch, "The results for arrays of doubles with a row for each state."),
    {NULL, NULL, 0, NULL},
};

static PyTypeObject runner_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "robokin_ros._native.Runner",
    .tp_basicsize = sizeof(Runner),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = runner_new,
    .tp_dealloc = runner_dealloc,
    .tp_methods = methods,
};

static PyMethodDef functions[] = {
    {"wide_svd", wide_svd, METH_O, "U, s and Vt; None unless small and of full row rank."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "_native", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__native(void)
{
    import_array();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &runner_type) < 0)
        Py_CLEAR(module);
    return module;
}
