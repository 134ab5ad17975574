"""The compiled back end for many runs: equations as LLVM's intermediate representation (IR), and as machine code."""
