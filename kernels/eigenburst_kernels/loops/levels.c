#include "loops.h"

PyMethodDef level_methods[] = {{0}};
