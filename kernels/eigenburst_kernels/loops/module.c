/* The module `_compiled`, and the checks on the arguments of its functions. */

#include "loops.h"

extern PyMethodDef checking_methods[], filtering_methods[], inflating_methods[], level_methods[],
    matching_methods[], screening_methods[], spectrogram_methods[];

static char type_of(const Py_buffer *view)
{
    static const struct { const char *format; Index size; char type; } known[] = {
        {"f", 4, 'f'}, {"d", 8, 'd'}, {"Zf", 8, 'c'}, {"Zd", 16, 'z'},
        {"l", 8, 'q'}, {"q", 8, 'q'}, {"B", 1, 'b'},
    };
    for (size_t i = 0; i < sizeof known / sizeof *known; i++)
        if (!strcmp(view->format, known[i].format) && view->itemsize == known[i].size)
            return known[i].type;
    return '?';
}

static int take_array(PyObject *object, const char *kind, Argument *array)
{
    size_t types = strcspn(kind, "123");
    int axes = kind[types] - '0';
    Py_buffer view;
    int flags = kind[types + 1] == '!' ? PyBUF_RECORDS : PyBUF_RECORDS_RO;
    if (PyObject_GetBuffer(object, &view, flags))
        return 0;
    array->data = view.buf;
    array->type = type_of(&view);
    int fits = view.ndim == axes && memchr(kind, array->type, types);
    Index stride = view.itemsize;
    for (int axis = axes - 1; fits && axis >= 0; axis--) {
        array->shape[axis] = view.shape[axis];
        array->row = view.strides[axis];
        if (axis || axes == 1)
            fits = view.strides[axis] == stride || view.shape[axis] < 2 || !view.len;
        stride *= view.shape[axis];
    }
    PyBuffer_Release(&view);
    return fits;
}

int take(PyObject *const *given, Index count, const char *kinds, Argument *taken)
{
    Index at = 0;
    int fits = 1;
    for (; fits && at < count && *kinds; at++) {
        if (*kinds == 'n')
            taken[at].integer = PyNumber_AsSsize_t(given[at], PyExc_OverflowError);
        else if (*kinds == 'x')
            taken[at].real = PyFloat_AsDouble(given[at]);
        else
            fits = take_array(given[at], kinds, &taken[at]);
        fits &= !PyErr_Occurred();
        kinds += strcspn(kinds, " ");
        kinds += strspn(kinds, " ");
    }
    PyErr_Clear();
    return fits && at == count && !*kinds;
}

PyObject *call_twin(PyObject *module, const char *name, PyObject *const *given, Index count)
{
    PyObject *twins = PyObject_GetAttrString(module, "twins");
    PyObject *twin = twins ? PyMapping_GetItemString(twins, name) : NULL;
    PyObject *arguments = twin ? PyTuple_New(count) : NULL;
    for (Index at = 0; arguments && at < count; at++)
        PyTuple_SetItem(arguments, at, Py_NewRef(given[at]));
    PyObject *result = arguments ? PyObject_CallObject(twin, arguments) : NULL;
    Py_XDECREF(twins);
    Py_XDECREF(twin);
    Py_XDECREF(arguments);
    return result;
}

PyMODINIT_FUNC PyInit__compiled(void)
{
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_compiled"};
    PyMethodDef *tables[] = {
        checking_methods, filtering_methods, inflating_methods, level_methods,
        matching_methods, screening_methods, spectrogram_methods,
    };
    PyObject *module = PyModule_Create(&definition);
    for (size_t i = 0; module && i < sizeof tables / sizeof *tables; i++)
        if (PyModule_AddFunctions(module, tables[i]))
            Py_CLEAR(module);
    return module;
}
