"""The calls for notebooks and scripts. Each takes what people pass, and calls the layers below."""
