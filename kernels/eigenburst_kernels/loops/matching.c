#include "loops.h"

PyMethodDef matching_methods[] = {{0}};
