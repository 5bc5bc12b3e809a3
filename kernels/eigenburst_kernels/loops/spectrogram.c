#include "loops.h"

PyMethodDef spectrogram_methods[] = {{0}};
