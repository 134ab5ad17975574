"""The back end of large models, in which an indexed entry is one equation over arrays."""
