"""The laboratory: a page with levers, and the local server that runs the model for it.

There is one engine: the page asks the Python one, through Starlette and Uvicorn. It asks for one run at a time, always
at the newest position, and for bands once the levers rest. The server reads no file that a request names, and the page
asks no other server for anything.

The charts are plain SVG with no build step. Plotly alone took about 100 ms to redraw six of them in headless Chromium,
which is all the time that a slider has.
"""
