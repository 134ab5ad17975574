"""One Python call for each command. A call checks its arguments, and leaves the work to the layers below."""
